import { describe, expect, test } from 'vitest';
import { flatten, testPipeline } from '../../support/pipeline.ts';
import { CREATE, created, DELETE, dataSet, message, parseFields, T0, templateSet } from '../../support/wire.ts';

// Each layout is the vendor's documented one; docs/operator/vendors.md says what each rests on.

const INSIDE = '100.64.0.9';
const INSIDE6 = '2001:db8::9';
const PUBLIC = '203.0.113.7';
const REMOTE = '198.51.100.3';
const iso = (time: number) => new Date(time).toISOString();

/** An outbound session's value for each element. */
const VALUES = {
  ...{ 323: T0 + 250, 4: 6, 8: INSIDE, 27: INSIDE6, 7: 40000, 225: PUBLIC, 227: 2048, 234: 3, 235: 100, 229: 1 },
  ...{ 12: REMOTE, 226: REMOTE, 28: '64:ff9b::c633:6403', 11: 443, 228: 443 },
  ...{ 361: 2048, 362: 2559, 363: 1, 364: 512, 283: 7, 284: 'pool-a' },
};

function read(spec: string, values = {}, { version = 10, settings = {} } = {}) {
  const row = parseFields(spec).map(({ id, enterprise }, index) => {
    const key = enterprise ? `${enterprise}/${id}` : id;
    return values[`#${index}`] ?? values[key] ?? VALUES[key] ?? 0;
  });
  const run = testPipeline({ settings });
  run.push(message([templateSet(256, spec, version), dataSet(256, spec, row)], { version }));
  return { ...run, document: run.documents[0] && flatten(run.documents[0]) };
}

const v9 = { version: 9 };
const dialect = (name: string) => ({ settings: { exporters: [{ address: '192.0.2.1', dialect: name }] } });
const holder = (ip = INSIDE) => ({ 'cgnat.subscriber.ip': ip, 'cgnat.public.ip': PUBLIC });

describe('what an event number means', () => {
  const SESSION44 = '323 230 8 225 4 7 227 234';
  const SESSION64 = '323 230 27 225 4 7 227 28 226 11 228 234';
  const BIB64 = '323 230 27 225 4 7 227 234';
  const BLOCK = '323 230 8 225 361 362';
  test.each([
    ['RFC 8158 and VPP', SESSION44, 4, 'session-created', 'nat44'],
    ['RFC 8158 and VPP', SESSION44, 5, 'session-deleted', 'nat44'],
    ['RFC 8158 and VPP', SESSION64, 6, 'session-created', 'nat64'],
    ['RFC 8158 and VPP', SESSION64, 7, 'session-deleted', 'nat64'],
    ['RFC 8158', SESSION44, 8, 'binding-created', 'nat44'],
    ['RFC 8158', '323 230 8 225', 9, 'binding-deleted', 'nat44'],
    ['RFC 8158 and VPP', BIB64, 10, 'binding-created', 'nat64'],
    ['RFC 8158 and VPP', BIB64, 11, 'binding-deleted', 'nat64'],
    ['RFC 8158 and VPP', '323 230 283', 3, 'addresses-exhausted', undefined],
    ['RFC 8158', '323 230 225 4', 12, 'ports-exhausted', undefined],
    ['RFC 8158', '323 230 8 225', 14, 'binding-created', 'nat44'],
    ['RFC 8158', '323 230 27 225', 15, 'binding-deleted', 'nat64'],
    ['RFC 8158', BLOCK, 16, 'port-block-allocated', 'nat44'],
    ['RFC 8158', BLOCK, 17, 'port-block-released', 'nat44'],
    ['Juniper', '323 8 225 4 7 227 12 226 11 228 229 230', 1, 'session-created', 'nat44'],
    ['Juniper', SESSION64, 4, 'session-created', 'nat64'],
    ['Juniper', SESSION64, 5, 'session-deleted', 'nat64'],
    ['Juniper', SESSION44, 6, 'binding-created', 'nat44'],
    ['Juniper', SESSION44, 7, 'binding-deleted', 'nat44'],
    ['Juniper', BIB64, 8, 'binding-created', 'nat64'],
    ['Juniper', BIB64, 9, 'binding-deleted', 'nat64'],
    ['Juniper', '323 230 225 4', 10, 'ports-exhausted', undefined],
    ['Juniper', '323 230 8', 11, 'quota-exceeded', 'nat44'],
    ['Juniper', '323 230 8 225', 12, 'binding-created', 'nat44'],
    ['Juniper', '323 230 8 225', 13, 'binding-deleted', 'nat44'],
    ['Juniper', BLOCK, 15, 'port-block-released', 'nat44'],
    ['F5', '323 234 8 230', 11, 'session-quota-exceeded', 'nat44'],
    ['F5', '323 234 235 8 225 361 362 230', 13, 'port-block-allocated', 'nat44'],
    ['F5', '323 234 235 27 225 361 362 230', 13, 'port-block-allocated', undefined],
    ['F5', '323 234 8 230 284', 15, 'quota-exceeded', 'nat44'],
    ['F5 without destinations', '323 234 235 8 225 4 7 227 229 230', 1, 'session-created', 'nat44'],
    ['Cisco IOS XE', '8 225 12 226 7 227 11 228 234 4 230 323', 1, 'session-created', 'nat44'],
    ['Cisco IOS XE', '8 225 7 227 234 4 230 323', 2, 'binding-deleted', 'nat44'],
    ['Cisco IOS XE', '283 230', 3, 'addresses-exhausted', undefined],
    ['Cisco IOS XE', '8 225 234 4 230 323 361 363 364', 1, 'port-block-allocated', 'nat44'],
    ['ipt_NETFLOW', '323 8 12 225 226 7 11 227 228 4 230', 2, 'session-deleted', 'nat44'],
  ])('%s: %s with %d is %s', (_, spec, code, action, type) => {
    const { document } = read(spec, { 230: code });
    expect([document['event.action'], document['event.code'], document['cgnat.type']]).toEqual([
      action,
      `${code}`,
      type,
    ]);
    if (document['event.dataset'] === 'cgnat.translation') {
      expect(document).toMatchObject(holder(spec.includes(' 27 ') ? INSIDE6 : INSIDE));
    }
  });

  test('field order and template id do not matter', () => {
    const reversed = CREATE.split(' ').reverse().join(' ');
    const run = testPipeline();
    run.push(message([templateSet(256, CREATE), dataSet(256, CREATE, created())]));
    run.push(message([templateSet(4000, reversed), dataSet(4000, reversed, created().reverse())], { sequence: 1 }));
    expect(run.documents).toEqual([run.documents[0], run.documents[0]]);
  });

  test('14 with a port range is not guessed at', () => {
    const { document, counters, finish } = read(BLOCK, { 230: 14 });
    expect(document).toMatchObject({
      'event.dataset': 'cgnat.collector',
      'event.action': 'record-not-understood',
      'event.reason': 'ambiguous-event',
      'cgnat.public.ip': PUBLIC,
      'cgnat.public.port_start': 2048,
      'cgnat.loss.possible': true,
    });
    expect(JSON.parse(document['event.original'])).toMatchObject({ natEvent: 14, sourceIPv4Address: INSIDE });
    expect(finish().warnings).toEqual([expect.stringMatching(/192\.0\.2\.1.*"dialect"/)]);
    expect([counters.events, counters.notUnderstood]).toEqual([0, { 'ambiguous-event': 1 }]);
    expect(read(BLOCK, { 230: 14 }, dialect('juniper')).document['event.action']).toBe('port-block-allocated');
    expect(read(BLOCK, { 230: 14 }, dialect('f5')).document['event.action']).toBe('port-block-released');
  });

  test('a template with both address families leaves 6 open', () => {
    const spec = '323 230 8 27 225 4 7 227';
    expect(read(spec, { 230: 6 }).document['event.reason']).toBe('ambiguous-event');
    expect(read(spec, { 230: 6, 8: 0 }, dialect('rfc8158')).document).toMatchObject({
      'event.action': 'session-created',
      'cgnat.type': 'nat64',
    });
  });

  test('unknown numbers and missing subscribers are kept and counted', () => {
    expect(read(SESSION44, { 230: 200 }).counters.notUnderstood).toEqual({ 'unknown-event': 1 });
    expect(read(SESSION44, { 230: 4, 8: 0 }).counters.notUnderstood).toEqual({ 'no-subscriber': 1 });
    expect(read(SESSION44, { 230: 0 }).counters.skipped).toEqual({ 'no-translation-event': 1 });
  });

  test('dropping destinations reaches the raw fields too', () => {
    const { documents } = read(CREATE, { 230: 200 }, { settings: { drop_destinations: true } });
    expect(JSON.stringify(documents)).not.toMatch(/198\.51|443/);
    expect(JSON.parse(documents[0].event.original)).toMatchObject({ natEvent: 200 });
  });

  test("an operator maps a custom template's elements and numbers", () => {
    const exporter = {
      address: '192.0.2.0/24',
      elements: { '12276/28': 'sourceIPv4Address', '12276/1': 'natEvent' },
      events: { 200: 'session-created', 201: 'ignore' },
    };
    const custom = (code) =>
      read(
        '323 12276/28:4 225 227 12276/1:1',
        { '12276/28': INSIDE, '12276/1': code },
        { settings: { exporters: [exporter] } },
      );
    expect(custom(200).document).toMatchObject({ ...holder(), 'event.action': 'session-created', 'event.code': '200' });
    expect(custom(201).counters.skipped).toEqual({ ignored: 1 });
  });
});

describe("RFC 8158's limits", () => {
  test.each([
    [13, '466', 1, '471', 'session-entries'],
    [13, '466', 2, '472', 'bib-entries'],
    [13, '466', 3, '473', 'entries-per-user'],
    [13, '466', 4, '474', 'subscribers'],
    [13, '466', 5, '475', 'fragments-pending'],
    [18, '467', 1, '476', 'address-pool-high'],
    [18, '467', 2, '477', 'address-pool-low'],
    [18, '467', 3, '478', 'address-port-mapping-high'],
    [18, '467', 4, '480', 'address-port-mapping-per-user-high'],
    [18, '467', 4, '478', 'address-port-mapping-per-user-high'],
    [18, '467', 5, '481', 'global-address-mapping-high'],
  ])('%d with %s = %d and %s is %s', (code, element, number, limit, kind) => {
    expect(
      read(`323 230 ${element} ${limit} 283`, { 230: code, [element]: number, [limit]: 9000 }).document,
    ).toMatchObject({
      'event.action': code === 13 ? 'quota-exceeded' : 'threshold-reached',
      'event.dataset': 'cgnat.failure',
      'cgnat.limit.kind': kind,
      'cgnat.limit.value': 9000,
      'cgnat.pool.id': 7,
    });
  });

  test('a realm or a VLAN tells subscribers apart', () => {
    const realm = (spec, values) =>
      read(`323 230 8 225 ${spec}`, { 230: 14, ...values }).document['cgnat.subscriber.realm'];
    expect([realm('58', { 58: 12 }), realm('464', { 464: 'blue' }), realm('464:2', { 464: 258 })]).toEqual([
      'vlan 12',
      'blue',
      '0x0102',
    ]);
  });
});

describe('port blocks', () => {
  const range = (spec, values) => {
    const { document } = read(`323 230 8 225 ${spec}`, { 230: 16, ...values });
    return ['start', 'end', 'step'].map((part) => document[`cgnat.public.port_${part}`]);
  };
  test('come as start and end, or as start, step and count', () => {
    expect(range('361 362')).toEqual([2048, 2559, undefined]);
    expect(range('361 363 364', { 363: 4, 364: 3 })).toEqual([2048, 2056, 4]);
  });

  test('zero is "not specified"', () => {
    expect(range('361 362 363 364', { 362: 0, 363: 0 })).toEqual([2048, 2559, undefined]);
    expect(range('361 362', { 362: 0 })).toEqual([2048, undefined, undefined]);
  });

  test("Juniper's second time is the allocation's", () => {
    const allocated = T0 - 90 * 86_400_000;
    expect(read('323 8 225 361 363 364 323 230', { 230: 15, '#6': allocated }).document).toMatchObject({
      '@timestamp': iso(T0 + 250),
      'event.start': iso(allocated),
      'event.duration': (90 * 86_400_000 + 250) * 1e6,
    });
  });
});

describe('Cisco IOS XR', () => {
  test.each([
    ['234 235 8 225 7 227 4', '234 8 7 4', 'binding', 'nat44'],
    ['27 225 7 227 4', '27 7 4', 'binding', 'nat64'],
    ['27 225 28 226 7 227 11 4', '27 28 7 11 4', 'session', 'nat64'],
    ['234 235 8 225 361 362', '234 8 361', 'port-block', 'nat44'],
    ['234 235 8 27 225 7 227 4', '234 8 27 7 4', 'binding', 'dslite'],
    ['234 235 8 27 225 361 362', '234 8 27 361', 'port-block', 'dslite'],
    ['234 235 8 225 7 227 12 11 4', '234 8 12 7 11 4', 'session', 'nat44'],
    ['234 235 8 27 225 7 227 12 11 4', '234 8 27 12 7 11 4', 'session', 'dslite'],
  ])('%s opens and %s closes a %s (%s)', (create, remove, thing, type) => {
    const [opened, closed] = thing === 'port-block' ? ['allocated', 'released'] : ['created', 'deleted'];
    const common = {
      '@timestamp': iso(T0),
      tags: ['export-time'],
      'cgnat.type': type,
      'cgnat.subscriber.ip': type === 'nat44' ? INSIDE : INSIDE6,
    };
    expect(read(create, {}, v9).document).toMatchObject({
      ...common,
      'event.action': `${thing}-${opened}`,
      'cgnat.public.ip': PUBLIC,
    });
    const { document } = read(remove, {}, v9);
    expect(document).toMatchObject({ ...common, 'event.action': `${thing}-${closed}` });
    expect([document['cgnat.public.ip'], document['event.code'], document['event.start']]).toEqual([
      undefined,
      undefined,
      undefined,
    ]);
  });

  test('a flow record with the same elements and a counter is no NAT event', () => {
    expect(read('234 8 12 7 11 4 1', {}, v9).counters.skipped).toEqual({ 'no-nat-fields': 1 });
  });
});

describe('Cisco ASA', () => {
  const OLD = '148 8 7 10 12 11 14 4 40001 40002 40003:2 40004:2 40005:1 33002:2 323 152 40000:20';
  const NEW = '148 8 7 10 12 11 14 4 225 226 227 228 233 33002:2 323 152';
  const old = { 40001: PUBLIC, 40002: REMOTE, 40003: 2048, 40004: 443, 40000: 'account-1' };

  test('old and new element numbers say the same', () => {
    const session = {
      ...holder(),
      'cgnat.public.port': 2048,
      'event.action': 'session-deleted',
      'event.start': iso(T0 - 5000),
    };
    expect(read(OLD, { ...old, 40005: 2, 152: T0 - 5000 }, v9).document).toMatchObject({
      ...session,
      'user.name': 'account-1',
    });
    expect(read(NEW, { 233: 2, 152: T0 - 5000 }, v9).document).toMatchObject(session);
    expect(read(NEW, { 233: 1 }, v9).document['event.action']).toBe('session-created');
  });

  test("an inbound connection's post-NAT destination is the real host", () => {
    const inbound = { 233: 1, 8: REMOTE, 225: REMOTE, 12: PUBLIC, 11: 8080, 226: '192.0.2.77', 228: 80 };
    expect(read(NEW, inbound, v9).document).toMatchObject({
      ...holder('192.0.2.77'),
      'cgnat.public.port': 8080,
      'network.direction': 'inbound',
    });
  });

  test('denials, alerts and untranslated flows are counted', () => {
    for (const event of [3, 4])
      expect(read(NEW, { 233: event }, v9).counters.skipped).toEqual({ 'no-translation-event': 1 });
    expect(read(NEW, { 233: 1, 225: INSIDE }, v9).counters.skipped).toEqual({ untranslated: 1 });
  });
});

describe('Nokia', () => {
  const TAIL = '4 637/91:2 637/92:2 637/93:65535';
  const values = { '637/91': 10, '637/92': 20, '637/93': `LSN-Host@${INSIDE}\0\0\0`, 152: T0 - 100, 153: T0 - 50 };

  test('format 1 has the public address in the source element', () => {
    const format1 = { ...values, 8: PUBLIC, 7: 2048 };
    const common = { ...holder(), 'cgnat.public.port': 2048, 'cgnat.subscriber.vrf': 10, 'cgnat.public.vrf': 20 };
    const { document } = read(`148:8 8 12 7 11 152 ${TAIL}`, format1);
    expect(document).toMatchObject({ ...common, 'event.action': 'session-created', '@timestamp': iso(T0 - 100) });
    expect([document['user.name'], document['source.port'], document.tags]).toEqual([undefined, undefined, undefined]);
    expect(read(`148:8 8 12 7 11 153 136 ${TAIL}`, format1).document).toMatchObject({
      ...common,
      'event.action': 'session-deleted',
      '@timestamp': iso(T0 - 50),
    });
  });

  test('format 2, with a NAT64 subscriber', () => {
    const { document } = read(`148:8 225 12 7 227 11 152 ${TAIL}`, {
      ...values,
      '637/93': 'NAT64-Sub@2001:db8:cccc::',
    });
    expect(document).toMatchObject({ ...holder('2001:db8:cccc::'), 'cgnat.type': 'nat64', 'cgnat.public.port': 2048 });
  });

  test('a string with no address names nobody', () => {
    const { document } = read(`148:8 8 12 7 11 152 ${TAIL}`, { ...values, 8: PUBLIC, '637/93': 'someone' });
    expect([document['event.reason'], document['cgnat.subscriber.ip']]).toEqual(['no-subscriber', undefined]);
  });
});

describe('replies name the same subscriber', () => {
  const reply = { 8: REMOTE, 225: REMOTE, 7: 443, 227: 443 };
  const expected = (ip) => ({
    ...holder(ip),
    'cgnat.public.port': 2048,
    'destination.ip': PUBLIC,
    'destination.nat.ip': ip,
  });

  test("in FreeBSD pflow's mirrored records", () => {
    for (const inside of [INSIDE, '192.0.2.77']) {
      const mirrored = { ...reply, 230: 4, 12: inside, 11: 40000, 226: PUBLIC, 228: 2048 };
      expect(read('323 230 4 8 7 225 227 12 11 226 228', mirrored).document).toMatchObject(expected(inside));
    }
  });

  test("in ipt_NETFLOW's forwarded ports", () => {
    const forwarded = { ...reply, 230: 1, 12: PUBLIC, 11: 2048, 226: INSIDE, 228: 40000 };
    expect(read('323 8 12 225 226 7 11 227 228 4 230', forwarded).document).toMatchObject(expected(INSIDE));
  });

  test("in FortiGate's flows, even between two private networks", () => {
    const flow = { ...reply, 225: 0, 227: 0, 12: '192.168.1.5', 226: '10.0.0.250', 228: 2048 };
    expect(read('1 23 2 24 22 21 7 11 4 8 12 225 226 227 228', flow, v9).document).toMatchObject({
      'cgnat.subscriber.ip': '192.168.1.5',
      'cgnat.public.ip': '10.0.0.250',
    });
  });
});

describe('flow records are closed holdings', () => {
  const PALO_ALTO = '1 2 4 7 8 11 12 21 22 233 225 226 227 228';

  test('timed by uptime in NetFlow v9', () => {
    expect(read(PALO_ALTO, { 233: 2, 22: 940_000, 21: 990_000 }, v9).document).toMatchObject({
      ...holder(),
      'event.action': 'session-deleted',
      'event.start': iso(T0 - 60_000),
      'event.end': iso(T0 - 10_000),
      tags: ['flow-record'],
    });
    expect(read(PALO_ALTO, { 233: 3 }, v9).counters.skipped).toEqual({ 'no-translation-event': 1 });
  });

  test('timed by uptime in IPFIX, with and without the start of the system', () => {
    const spec = '22 21 7 11 4 8 12 225 226';
    const times = { 22: 40_000, 21: 50_000, 160: T0 - 100_000 };
    expect(read(`${spec} 160`, times).document).toMatchObject({
      'event.start': iso(T0 - 60_000),
      tags: ['flow-record'],
    });
    const { document } = read(spec, times);
    expect(document).toMatchObject({ 'event.start': iso(T0 - 10_000), tags: ['export-time', 'flow-record'] });
    expect(document['cgnat.public.port']).toBeUndefined();
  });

  test('unless nothing was translated', () => {
    expect(read('152 153 4 8 12 225 226', { 225: INSIDE }).counters.skipped).toEqual({ untranslated: 1 });
  });
});

describe("a delete's times", () => {
  const times = (values) => {
    const { document } = read(DELETE, { 230: 2, ...values });
    return [document['event.start'], document['event.duration']];
  };
  test('an impossible start is worked out from the duration, or absent', () => {
    expect(times({ 152: 0, 161: 250 })).toEqual([iso(T0), 250e6]);
    expect(times({ 152: 0, 161: 0 })).toEqual([undefined, undefined]);
    expect(times({ 152: T0 + 9000, 161: 5 })).toEqual([undefined, undefined]);
  });

  test('a duration that wrapped after 49 days gives way to the times', () => {
    expect(times({ 152: T0 - 2 ** 32, 161: 250 })).toEqual([iso(T0 - 2 ** 32), (2 ** 32 + 250) * 1e6]);
  });
});
