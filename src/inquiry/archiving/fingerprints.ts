import { hash } from 'node:crypto';
import { canonicalJson } from '../../values/canonical.ts';
import type { ClusterSearch } from '../reader/cluster/search.ts';
import { during } from '../reader/filter.ts';
import { OpenPack, unlessDamaged } from '../reader/packs/open-pack.ts';
import { listPacks } from '../reader/packs/pack-list.ts';
import { packQuery, packTimes } from '../reader/packs/pack-query.ts';
import type { Period } from '../reader/period.ts';
import { printerOf } from '../reader/printer.ts';
import type { LogRecord } from '../reader/record.ts';

/** 48 bits of a digest of a record's id in a pack and of its whole document, whatever the order of its fields. */
export function fingerprint(packedId: string, { document }: LogRecord): number {
  return hash('sha256', packedId + canonicalJson({ ...document, _id: undefined }), 'buffer').readUIntBE(0, 6);
}

/** Those of all records of the period that the cluster's packs give when they are read. A damaged pack gives none. */
export async function packedFingerprints(
  searches: ClusterSearch,
  namespace: string,
  period: Period,
): Promise<Set<number>> {
  const filter = during(period);
  const printer = printerOf(namespace);
  const wanted = { query: packQuery(filter, undefined) as object, times: packTimes(filter) };
  const found = new Set<number>();
  for await (const page of listPacks((times, body) => searches.search(['archive'], times, body), wanted, 'asc')) {
    for (const pack of page) {
      const records = unlessDamaged(() => new OpenPack(pack, printer))?.find(filter, undefined, Infinity) ?? [];
      for (const record of records) found.add(fingerprint(record.id, record));
    }
  }
  return found;
}
