import { AccountingReader } from '../../../src/accounts/radius/reader.ts';
import { prepareForWriting } from '../../../src/cluster/prepare.ts';
import { settingsSchema } from '../../../src/config/schema.ts';
import { BatchBuilder } from '../../../src/ecs/batch.ts';
import { recordSource } from '../../../src/inquiry/reader/memory.ts';
import { Reader } from '../../../src/inquiry/reader/reader.ts';
import { recordOf } from '../../../src/inquiry/reader/record.ts';
import { jsonLines } from '../../support/cli.ts';

function batchOf(arrivals, settings) {
  const builder = new BatchBuilder(settings.namespace, 1 << 16);
  const reader = new AccountingReader(settings, {
    lease: (record) => builder.addLease(record),
    event: (event, from) => builder.addEvent(event, from),
    skipped() {},
  });
  for (const arrival of arrivals) reader.take(arrival);
  return builder.take();
}

/** Indexes the leases of RADIUS requests in a `testCluster`. */
export async function loadRequests({ cluster, settings, refresh }, arrivals) {
  await prepareForWriting(cluster, settings, ['account']);
  await cluster.bulk(batchOf(arrivals, settings));
  await refresh();
}

/** Has the leases and blocks of RADIUS requests in memory. */
export function readerOf(arrivals) {
  const records = { account: [], translation: [] };
  const lines = jsonLines(batchOf(arrivals, settingsSchema.parse({})).body.toString());
  for (let at = 0; at < lines.length; at += 2) {
    const { _index, _id } = lines[at].create;
    records[_index.includes('account') ? 'account' : 'translation'].push(recordOf(_id, lines[at + 1]));
  }
  return new Reader([recordSource(records)]);
}
