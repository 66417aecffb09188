import { groupBy } from '../../values/group-by.ts';
import { iso } from '../../values/time/parse.ts';
import { unitsByNat } from '../facts/nat.ts';
import { streamOf } from '../facts/streams.ts';
import { summaryOf } from '../facts/summary.ts';
import { spanOf } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import type { ExporterAddress } from '../reader/record.ts';
import { statedIn } from '../reader/statements.ts';
import { knownExporters } from './settings.ts';

/** What `cgnat exporters list --json` prints for each. Members may be added, never changed. */
export type ListedExporter = Awaited<ReturnType<typeof listed>>;

export async function exporterList(reader: Reader): Promise<ListedExporter[]> {
  const nats = await unitsByNat(reader, await knownExporters(reader));
  return Promise.all(nats.flatMap((units) => units.map((exporter) => listed(reader, exporter, units))));
}

async function listed(reader: Reader, exporter: ExporterAddress, units: readonly ExporterAddress[]) {
  const [{ name, streams }, statements] = await Promise.all([summaryOf(reader, exporter), reader.statements()]);
  return {
    exporter: exporter ?? null,
    name,
    /** Of its NAT, itself included. */
    units: units.filter((unit) => unit !== undefined),
    statements: statements.about([exporter]).map((each) => ({
      subject: each.reason as string,
      value: statedIn(each),
      port: each.exporterPort,
      domain: each.domain,
      stated: iso(each.time),
      by: each.account ?? each.document.agent?.name,
    })),
    /** Each may have gone on for up to an hour after `to`. */
    streams: [...groupBy(streams, streamOf).values()].map((own) => {
      const [{ port, domain }, { from, to }] = [own[0], spanOf(own)];
      return { port, domain, from: iso(from), to: iso(to) };
    }),
  } as const;
}
