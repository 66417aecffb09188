import { expect, test } from 'vitest';
import { pipelineOptions } from '../../../src/collect/pipeline/options.ts';
import { ENTRY, encodeOrigin } from '../../../src/collect/receive/entries.ts';
import { JournalDecoder } from '../../../src/collect/service/journal-decoder.ts';
import { settingsSchema } from '../../../src/config/schema.ts';
import { CREATE, created, dataSet, message, T0, templateSet } from '../../support/wire.ts';

test('a message that meets a bug is counted and passed, so that the journal behind it is still delivered', () => {
  const notices = [];
  const ports = [];
  const output = {
    event: ({ publicPort }) => (publicPort === 666 ? JSON.parse('a bug') : ports.push(publicPort)),
    notice: (notice) => notices.push(notice),
    warning: () => {},
  };
  const decoder = new JournalDecoder(pipelineOptions(settingsSchema.parse({}), 'sockets'), 0, output, 0);
  const origin = encodeOrigin({ transport: 'udp', address: '192.0.2.1', port: 50_000 });
  for (const [sequence, port] of [1024, 666, 1025].entries()) {
    const bytes = message([templateSet(256, CREATE), dataSet(256, CREATE, created({ port }))], { sequence });
    decoder.take({ kind: ENTRY.message, time: T0, payload: Buffer.concat([origin, bytes]) }, sequence + 1);
  }
  expect(ports).toEqual([1024, 1025]);
  expect(decoder.damage).toEqual({ 'decoder-failed': 1 });
  expect(notices).toMatchObject([{ action: 'data-discarded', reason: 'decoder-failed' }]);
});
