import type { LeaseFile, Tally } from '../../accounts/files/lease-file.ts';
import type { Cluster } from '../../cluster/connect.ts';
import { noneOn } from '../../cluster/error.ts';
import type { Document } from '../../ecs/document.ts';
import { type Imported, leaseRecordOf } from '../../ecs/lease.ts';
import { streamName } from '../../ecs/streams.ts';
import { UsageError } from '../../errors.ts';
import type { Delivery } from '../delivery/delivery.ts';

const DISCARD = { lease: (): void => {}, event: (): void => {} };

/** Reads the file through before anything is stored, as a file with bad rows may be wrong in ways that do not show. */
export async function checkFile(file: LeaseFile, { skipBadRows }: { skipBadRows: boolean }): Promise<void> {
  if (file.format === 'detail' || file.format === 'capture') return;
  const { records, bad, firstProblem } = await file.read(DISCARD);
  if (bad === 0 || (skipBadRows && records > 0)) return;
  const others = bad > 1 ? ` (${bad - 1} more cannot be read)` : '';
  const remedy = records > 0 ? '; mend it, or give --skip-bad-rows' : '';
  throw new UsageError(`${firstProblem}${others}. Nothing of that file was imported${remedy}`);
}

/** `done` has the digests of the files that the same command has imported, which this one must not replace. */
export async function importFile(file: LeaseFile, delivery: Delivery, done: Set<string>): Promise<Tally> {
  const { batch, sender } = delivery;
  const refused = sender.counts.refused;
  const tally = await file.read({
    lease: (record) => batch.addLease(record),
    event: (event, from) => batch.addEvent(event, from),
    pause: () => (batch.full ? delivery.flush() : undefined),
  });
  await delivery.finish();
  // Only an import that is all there may end another.
  if (tally.records > 0 && sender.counts.refused === refused) batch.addLease(file.summary(tally, done));
  done.add(file.imported.sha256);
  await delivery.finish();
  return tally;
}

/** The imports that read or replaced a file, latest first. Undefined if this account may only write. */
export async function importsOf(cluster: Cluster, namespace: string, sha256: string): Promise<Imported[] | undefined> {
  const reply = await cluster
    .request<{ hits: { hits: { _id: string; _source: Document }[] } }>({
      method: 'POST',
      path: `/${streamName('account', namespace)}/_search`,
      body: { size: 100, query: { term: { 'cgnat.import.replaces': sha256 } }, sort: [{ '@timestamp': 'desc' }] },
    })
    .catch(noneOn(403));
  return reply?.hits.hits.flatMap(({ _id, _source }) => leaseRecordOf(_id, _source).imported ?? []);
}
