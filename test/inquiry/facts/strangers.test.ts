import { expect, it } from 'vitest';
import { settingsSchema } from '../../../src/config/schema.ts';
import { noticeDocument, noticeId } from '../../../src/ecs/notice.ts';
import { coverageReport } from '../../../src/inquiry/coverage/report.ts';
import { lookupAll } from '../../../src/inquiry/lookup/lookup.ts';
import { openFiles } from '../../../src/inquiry/open/files.ts';
import { recordSource } from '../../../src/inquiry/reader/memory.ts';
import { Reader } from '../../../src/inquiry/reader/reader.ts';
import { recordOf } from '../../../src/inquiry/reader/record.ts';
import { A, both, C, captureOf, datagrams, ms, question, row } from '../lookup/log.ts';
import { every, HOUR, outcome } from '../lookup/small-log.ts';

const LOG = [every(600, 0, 2 * HOUR, (at) => both(at, at + 5, C, { port: 9 })), both(HOUR + 10, HOUR + 90, A)];
const ASKED = [question(HOUR + 50), question(HOUR + 50, { port: 7 })];
const HEALTHY = [`certain ${A}`, 'none', 1];

/** The log, with a discard of that reason from that sender at the very time. */
async function outcomesWith(rows, reason?: string, address?: string, count = 1) {
  const { reader: file } = (await openFiles(settingsSchema.parse({}), [captureOf(datagrams(rows))], 'all', () => {}))();
  const collector = Array.from({ length: reason ? count : 0 }, (_, index) => {
    const window = { start: ms(HOUR + 49), end: ms(HOUR + 51 + index) };
    const notice = {
      action: 'data-discarded',
      reason,
      message: '',
      ...window,
      exporter: address && { address },
      key: `${index}`,
    };
    return recordOf(noticeId(notice), noticeDocument(notice, 'default'));
  });
  const reader = new Reader([file, recordSource({ collector })]);
  const report = await coverageReport(reader, { from: ms(100), to: ms(2 * HOUR - 100) });
  return [...(await lookupAll(reader, ASKED)).map(outcome), ...report.map(({ complete_share }) => complete_share)];
}

it.each(['bad-header', 'netflow-v5', 'bad-framing', 'not-allowed', 'tls-handshake'])(
  'a stranger (%s) hides nobody, named or in a flood',
  async (reason) => {
    expect(await outcomesWith(LOG, reason, '192.0.2.99', 600)).toEqual(HEALTHY);
    expect(await outcomesWith(LOG, reason)).toEqual(HEALTHY);
  },
);

it("nor does a line of syslog from the NAT's own address, where its numbering is unbroken", async () => {
  expect(await outcomesWith(LOG, 'bad-header', '192.0.2.1')).toEqual(HEALTHY);
});

it('nor does a router that once exported plain flows', async () => {
  const flows = every(10, 0, 60, (at) =>
    row(at, { 8: '192.0.2.50', 12: '192.0.2.60', 4: 6 }, { exporter: '192.0.2.99' }),
  );
  expect(await outcomesWith([LOG, flows])).toEqual(HEALTHY);
});

it('IPFIX that could not be read may be of any address whose NAT has paused', async () => {
  const steady = every(20, 0, 2 * HOUR, (at) => both(at, at + 5, C, { port: 9 })).flat();
  const paused = steady.filter(({ at }) => Math.abs(at - HOUR - 50) > 300);
  expect((await outcomesWith(steady, 'template-missing', '192.0.2.99'))[1]).toBe('none');
  expect((await outcomesWith(paused, 'template-missing', '192.0.2.99'))[1]).toBe('none data-discarded');
});
