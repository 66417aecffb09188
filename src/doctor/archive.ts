import { type PackDocument, packOf } from '../archive/document.ts';
import { SESSION_ACTIONS } from '../archive/kinds.ts';
import { DamagedPack, decodePack } from '../archive/pack.ts';
import { type Archiving, readArchiving } from '../cluster/archiving.ts';
import type { Cluster } from '../cluster/connect.ts';
import { detectLifecycle } from '../cluster/lifecycle/detect.ts';
import { FOREVER, inWords } from '../cluster/lifecycle/schedule.ts';
import type { Settings } from '../config/schema.ts';
import { type StreamKind, streamName } from '../ecs/streams.ts';
import { age, type Finding, ok, problem, warning } from './finding.ts';

const PACKS_TRIED = 20;
/** Collectors follow setup within this time, and a backlog this old has an alert of its own. */
const RECENT_MS = 5 * 60_000;

interface Hits {
  readonly hits?: { readonly hits: readonly { readonly _id: string; readonly _source: PackDocument }[] };
}

export async function checkArchive({ namespace }: Settings, cluster: Cluster): Promise<readonly Finding[]> {
  const archiving = await readArchiving(cluster, namespace);
  if (!archiving) return [ok('there is none, so every session is a document')];
  const latest = async (kind: StreamKind, size: number, query?: object): Promise<NonNullable<Hits['hits']>['hits']> => {
    const body = { size, query, sort: [{ '@timestamp': 'desc' }] };
    const path = `/${streamName(kind, namespace)}/_search`;
    return (
      (await cluster.request<Hits>({ method: 'POST', path, query: { ignore_unavailable: true }, body })).hits?.hits ??
      []
    );
  };
  const packs = await latest('archive', PACKS_TRIED);
  const findings = [
    ...(await retentionFindings(cluster, namespace)),
    ...packs
      .filter(({ _source }) => isDamaged(_source))
      .map(({ _id }) =>
        problem(`the pack ${_id} fails its checksum; see that no ingest pipeline changes packs, and run cgnat archive`),
      ),
  ];
  if (archiving.packs && archiving.documentsFor < FOREVER) {
    const recent = { range: { '@timestamp': { gte: Date.now() - RECENT_MS, format: 'epoch_millis' } } };
    const [stray] = await latest('translation', 1, {
      bool: { filter: [recent, { terms: { 'event.action': SESSION_ACTIONS } }] },
    });
    if (stray) {
      findings.push(
        warning(
          `sessions of ${stray._source.observer?.ip ?? 'an exporter'} are still written as documents with the whole retention; ` +
            'unless the archive is new, upgrade their collector and give it the current role cgnat_writer',
        ),
      );
    }
  }
  const end = packs[0] && packOf(packs[0]._source).last;
  return [
    ...findings,
    ok(`${choiceOf(archiving)}; ${end ? `the latest pack is ${age(end)} old` : 'there is no pack yet'}`),
  ];
}

function choiceOf({ packs, documentsFor }: Archiving): string {
  if (!packs) return 'it is off, and its packs are still read';
  if (documentsFor === 0) return 'sessions are packs alone';
  return `sessions are packs, and documents ${documentsFor === FOREVER ? 'as well' : `for ${inWords(documentsFor)}`}`;
}

/** Packs may be a record's only copy, so no index of them may go before translations do. */
async function retentionFindings(cluster: Cluster, namespace: string): Promise<Finding[]> {
  const lifecycle = await detectLifecycle(cluster, namespace);
  if (!lifecycle) return [];
  const stream = streamName('archive', namespace);
  const promised = (await lifecycle.read(streamName('translation', namespace)))?.retention ?? FOREVER;
  const copies = (await lifecycle.explain(stream)).map(({ retention = FOREVER }) => retention);
  const kept = Math.min((await lifecycle.read(stream))?.retention ?? FOREVER, ...copies);
  return kept < promised
    ? [problem(`packs go after ${inWords(kept)}, before the retention has passed; run cgnat setup with --retention`)]
    : [];
}

function isDamaged(document: PackDocument): boolean {
  try {
    decodePack(packOf(document));
    return false;
  } catch (error) {
    if (error instanceof DamagedPack) return true;
    throw error;
  }
}
