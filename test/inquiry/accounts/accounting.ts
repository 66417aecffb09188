import { AccountingReader } from '../../../src/accounts/radius/reader.ts';
import { Delivery } from '../../../src/collect/delivery/delivery.ts';
import { settingsSchema } from '../../../src/config/schema.ts';
import { BatchBuilder } from '../../../src/ecs/batch.ts';
import { recordSource } from '../../../src/inquiry/reader/memory.ts';
import { Reader } from '../../../src/inquiry/reader/reader.ts';
import { recordOf } from '../../../src/inquiry/reader/record.ts';
import { jsonLines } from '../../support/cli.ts';

function read(arrivals, settings, builder = new BatchBuilder(settings.namespace, 1 << 16)) {
  const reader = new AccountingReader(settings, {
    lease: (record) => builder.addLease(record),
    event: (event, from) => builder.addEvent(event, from),
    skipped() {},
  });
  for (const arrival of arrivals) reader.take(arrival);
  return builder;
}

/** Indexes the leases of RADIUS requests in a `testCluster`. */
export async function loadRequests({ cluster, settings, refresh }, arrivals) {
  const delivery = new Delivery(cluster, settings);
  read(arrivals, settings, delivery.batch);
  await delivery.finish();
  await refresh();
}

/** Has the leases and blocks of RADIUS requests in memory. */
export function readerOf(arrivals) {
  const records = { account: [], translation: [] };
  const lines = jsonLines(read(arrivals, settingsSchema.parse({})).take().body.toString());
  for (let at = 0; at < lines.length; at += 2) {
    const { _index, _id } = lines[at].create;
    records[_index.includes('account') ? 'account' : 'translation'].push(recordOf(_id, lines[at + 1]));
  }
  return new Reader([recordSource(records)]);
}
