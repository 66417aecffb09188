import { expect, onTestFinished, test, vi } from 'vitest';
import { pipelineOptions } from '../../../src/collect/pipeline/options.ts';
import { Statements } from '../../../src/collect/pipeline/statements.ts';
import { settingsSchema } from '../../../src/config/schema.ts';
import { DAY_MS } from '../../../src/values/time/units.ts';
import { testPipeline } from '../../support/pipeline.ts';
import { CREATE, dataSet, message, set, T0, templateSet } from '../../support/wire.ts';

const TEMPLATES = message([templateSet(256, CREATE)]);
const SETTINGS = { port_rest: '2m', exporters: [{ address: '192.0.2.1', group: 'north', shares_ports: false }] };
const said = (statements) => statements.splice(0).map(({ subject, value }) => `${subject} ${value}`);
const exportersOf = (settings) => pipelineOptions(settingsSchema.parse(settings), 'sockets').exporters;

test('settings are stated at the first real message, and daily by the wall clock', () => {
  const now = T0 + 400 * DAY_MS;
  vi.useFakeTimers({ now });
  onTestFinished(() => void vi.useRealTimers());
  const { push, statements } = testPipeline({ settings: SETTINGS });
  for (const garbage of [Buffer.from('<13>a line of syslog'), message([set(300, Buffer.from('data'))])]) push(garbage);
  expect(statements).toEqual([]);
  push(TEMPLATES);
  expect(statements[0]).toMatchObject({ exporter: { address: '192.0.2.1' }, time: now });
  expect(said(statements)).toEqual(['group north', 'shares_ports false', 'port_rest 120000']);
  vi.setSystemTime(now + DAY_MS - 1);
  expect(push(TEMPLATES).statements).toEqual([]);
  vi.setSystemTime(now + DAY_MS);
  expect(push(TEMPLATES).statements).toHaveLength(3);
  expect(testPipeline().push(TEMPLATES).statements).toEqual([]);
});

test('a reload states what it changed, later than what it replaces', () => {
  const [exporters, statements] = [exportersOf(SETTINGS), []];
  const stating = new Statements(exporters, (statement) => statements.push(statement));
  stating.heard('192.0.2.1');
  const [{ time }] = statements.splice(0);
  exporters.adopt(exportersOf({ port_rest: '2m', exporters: [{ address: '192.0.2.1', group: 'south' }] }));
  stating.review();
  expect(statements[0].time).toBeGreaterThan(time);
  expect(said(statements)).toEqual(['group south', 'shares_ports undefined']);
});

test('a setting that is gone after a restart is withdrawn once', () => {
  const [before, after] = [testPipeline({ settings: { shares_ports: false } }), testPipeline()];
  before.push(TEMPLATES);
  after.pipeline.restore(JSON.parse(JSON.stringify(before.pipeline.snapshot())));
  after.tick(T0);
  expect(said(after.push(TEMPLATES).statements)).toEqual(['shares_ports undefined']);
});

test('a flood of addresses is bounded, and an exporter that goes on sending is remembered', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const statements = [];
  const stating = new Statements(exportersOf({ exporters: SETTINGS.exporters }), (each) => statements.push(each));
  for (let index = 0; index < 30_000; index++) {
    vi.advanceTimersByTime(1);
    stating.heard(index % 1000 === 0 ? '192.0.2.1' : `10.0.${index >> 8}.${index & 255}`);
  }
  expect(stating.snapshot().length).toBeLessThanOrEqual(8192);
  expect(statements).toHaveLength(2);
});

test('flows with no NAT fields are shown once a day, and their template alone shows nothing', () => {
  const { push, statements } = testPipeline();
  push(message([templateSet(256, '8 12')]));
  const flow = dataSet(256, '8 12', ['10.0.0.1', '10.0.0.2']);
  for (const [sequence, after] of [1000, 2000, DAY_MS + 1000].entries())
    push(message([flow], { sequence, time: T0 + after }));
  expect(statements).toMatchObject(
    [1000, DAY_MS + 1000].map((after) => ({ subject: 'shown_flows', value: 'true', time: T0 + after })),
  );
});
