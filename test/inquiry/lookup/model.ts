import { Random } from '../../../src/trial/simulate/random.ts';
import { block, create, datagrams, ms, question, remove, row } from './log.ts';
import { leasesOf, withinLeases } from './model-accounts.ts';
import { activeAt, pairOf, templateMessages, templateRows, throughFailovers } from './model-pairs.ts';

// NATs that know who had each port. Few subscribers share few ports, so that a wrong pairing would show.

const PORTS = [1030, 1040];
const SPAN = 4000;
const LOGS = ['creates', 'deletes', 'both', 'startless', 'blocks'];
const SMALL_SKEWS = [-4.5, -2.9, -2.2, -1.7, -1.2, -0.5, 0.5, 1.2, 2.2, 2.9, 4.5];

function deviceOf(random, index, { faults, clocks, pairs, apart, nat }) {
  const logs = nat?.logs ?? LOGS[index % LOGS.length];
  const paired = logs === 'both' || logs === 'startless';
  const period = (longest) => {
    const from = 200 + random.next() * (SPAN - 400);
    return [from, from + 0.5 + random.next() * longest];
  };
  const fault = (make) => (faults && random.chance(0.3) ? make() : undefined);
  const device = {
    logs,
    ip: `203.0.113.${index + 1}`,
    hosts: [1, 2, 3].map((host) => `100.64.${apart ? 10 + index : 0}.${host}`),
    vrfs: nat?.vrfs ?? [1, 2],
    exporter: `192.0.2.${index + 1}`,
    standby: (paired || logs === 'blocks') && random.chance(0.25) ? `192.0.3.${index + 1}` : undefined,
    streams: random.between(1, 4),
    shares: (paired || logs === 'deletes') && random.chance(0.5),
    blind: random.chance(0.4),
    bursts: random.chance(0.4),
    interim: random.chance(0.5),
    bindings: paired && random.chance(0.25),
    loss: fault(() => random.pick([0.002, 0.02, 0.1])) ?? 0,
    outage: fault(() => period(30)),
    missing: fault(() => period(1000)),
    restart: fault(() => period(60)),
    lateFrom: fault(() => period(0)[0]),
    skew: fault(() => random.pick([-300, -8, 8, 45, 300])) ?? 0,
  };
  if (clocks) device.skew ||= random.pick(SMALL_SKEWS);
  const otherSkew = () => (clocks && fault(() => random.pick(SMALL_SKEWS))) || device.skew;
  return pairs ? pairOf(random, device, { span: SPAN, period, faults, otherSkew }) : device;
}

/** The exporters of a device, each with its own clock and faults. */
export const unitsOf = (device) => device.units ?? [device];

/** How far a clock is behind, in ms, if that is too little to show in export times of whole seconds. */
export const unseenLag = (device) =>
  Math.max(...unitsOf(device).map(({ skew }) => (skew < 0 && skew > -1.5 ? -1000 * skew : 0)));

function sessionsOf(random, device) {
  const seconds = (max) => random.skewed(max * 1000) / 1000;
  const sessions = [];
  for (const [port, protocol] of PORTS.flatMap((each) => [6, 17].map((number) => [each, number]))) {
    // Each line of holders has far ends of its own, so two lines can share the port.
    for (const line of device.shares && port === PORTS[0] ? [0, 1] : [0]) {
      for (let now = seconds(100); now < SPAN; now += 0.002 + seconds(line ? 600 : 60)) {
        const who = random.pick(device.hosts);
        const holder = { port, protocol, who, vrf: random.pick(device.vrfs), inside: random.between(40000, 40002) };
        const start = now;
        for (let count = device.logs === 'blocks' ? 1 : 1 + random.skewed(3); count > 0; count--) {
          const begun = device.bursts ? start : start + random.next() * (now - start);
          const session = { ...holder, start: begun, end: begun + 0.002 + seconds(200) };
          now = Math.max(now, session.end);
          sessions.push({ ...session, ip: device.ip, remote: `198.51.${100 + line}.${count}` });
        }
      }
    }
  }
  if (device.units) return throughFailovers(device, sessions);
  // A restart ends every session with no record, and none begins while the device is down.
  const [down, up] = device.restart ?? [Infinity];
  return sessions
    .filter(({ start }) => start < down || start > up)
    .map((each) => (each.start < down && each.end > down ? { ...each, end: down, cut: true } : each));
}

function rowsOf(random, device, session) {
  const { logs, standby } = device;
  const { start, end, who, cut, ip, vrf, protocol, port, inside } = session;
  const remote = device.blind ? '0.0.0.0' : session.remote;
  const sourcePort = 50000 + random.between(0, device.streams);
  const options = { ip, vrf, protocol, port, inside, remote, sourcePort };
  const ports = { 225: ip, 234: vrf, 4: protocol, 361: port - 2, 362: port + 2 };
  const opening = (at, { exporter, skew } = activeAt(device, at)) =>
    logs === 'blocks'
      ? block(at + skew, who, 16, ports, { exporter, sourcePort })
      : create(at + skew, who, { ...options, exporter });
  const closing = ({ exporter, skew }) =>
    logs === 'blocks'
      ? block(end + skew, who, 17, ports, { exporter, sourcePort })
      : remove(logs === 'startless' ? undefined : start + skew, end + skew, who, { ...options, exporter });
  const mirror = device.units?.find((unit) => unit !== activeAt(device, start)) ?? { ...device, exporter: standby };
  const repeats = logs === 'blocks' && device.interim ? Math.ceil((end - start) / 40 - 0.001) - 1 : 0;
  return [
    ...(logs === 'deletes' ? [] : [opening(start)]),
    ...(standby ? [opening(start + Math.min(0.001, end - start), mirror)] : []),
    ...Array.from({ length: Math.max(0, repeats) }, (_, index) => opening(start + 40 * (index + 1))),
    ...(logs === 'creates' || cut ? [] : [closing(activeAt(device, end))]),
  ].map((each) => ({ ...each, session }));
}

/** Traffic on another port, on every stream, as a real NAT always has. */
function background(random, device) {
  const rows = [];
  for (let stream = 0; stream < device.streams; stream++) {
    for (let start = -10; start < SPAN + 1000; start += 100) {
      const session = { ip: device.ip, port: 9, protocol: 6, vrf: 1, who: '100.64.9.9', start, end: start + 1 };
      rows.push(...rowsOf(random, device, session).map((each) => ({ ...each, sourcePort: 50000 + stream })));
    }
  }
  const bound = device.bindings ? device.hosts.flatMap((host) => device.vrfs.map((vrf) => [host, vrf])) : [];
  const at = device.skew - 5;
  const binding = ([host, vrf]) => ({ 323: ms(at), 234: vrf, 8: host, 225: device.ip, 230: 14 });
  return [...rows, ...bound.map((each) => row(at, binding(each), { exporter: device.exporter, sourcePort: 50000 }))];
}

function withFaults(random, unit, rows) {
  const { skew, restart, lateFrom = Infinity } = unit;
  const within = (period, time) => period !== undefined && time >= period[0] && time <= period[1];
  return rows.flatMap((each) => {
    const time = each.at - skew;
    if (within(restart, time)) return [];
    const unsent = restart && within([restart[0] - 3, restart[0]], time);
    const late = each.sourcePort === 50000 && time > lateFrom;
    const lost = unsent || late || within(unit.outage, time) || within(unit.missing, time);
    const sent = {
      ...each,
      skew,
      life: restart && time > restart[0],
      lost: lost || (time > 0 && random.chance(unit.loss)),
    };
    // Without its far end, a record sent again cannot be told from a second session.
    return !sent.lost && !unit.blind && random.chance(0.03) ? [sent, sent] : [sent];
  });
}

function sentBy(random, device, sessions) {
  const rows = [...sessions.flatMap((session) => rowsOf(random, device, session)), ...background(random, device)];
  if (!device.units) return withFaults(random, device, rows);
  return device.units.flatMap((unit) => {
    const own = rows.filter(({ exporter }) => exporter === unit.exporter);
    return withFaults(random, unit, [...own, ...templateRows(random, unit, device.streams, SPAN + 1000)]);
  });
}

export const nameOf = ({ who, vrf }) => `${who} ${vrf}`;

/** Most are about a packet that some session sent, half of those within seconds of its start or end. */
function questionOf(random, device, sessions, clocks) {
  const session = random.pick(sessions.filter(({ port }) => PORTS.includes(port)));
  const { ip, port, protocol, start, end, remote } = session;
  const edge = Math.min(end - start, random.next() * 3);
  const sent = random.pick([start + edge, end - edge, (start + end) / 2, start + random.next() * (end - start)]);
  // Only just outside a session does a small clock error name someone who did not have the port.
  const beside = clocks && random.chance(0.3);
  const idle = beside || random.chance(0.2);
  const precision = random.pick(['millisecond', 'second']);
  const at = beside ? random.pick([start - edge, end + edge]) : idle ? random.next() * SPAN : sent;
  const asked = question(precision === 'second' ? Math.floor(ms(at) / 1000) - ms(0) / 1000 : at, {
    ip,
    port: random.chance(0.02) ? undefined : port,
    protocol: random.chance(0.7) ? protocol : undefined,
    destination: !idle && random.chance(0.2) ? { ip: remote } : undefined,
    precision,
  });
  const during = (from, to) =>
    sessions
      .filter((each) => (asked.port ?? each.port) === each.port && (asked.protocol ?? each.protocol) === each.protocol)
      .filter((each) => ms(each.start) <= to && ms(each.end) >= from);
  // Records are off by the clock's error, and the tolerance may widen by as much again.
  const margin = 3 + (clocks ? 2 * Math.abs(device.skew) : 0);
  const alone = during(ms(at - margin), ms(at + margin)).every((other) => other === session);
  const held = idle ? during(ms(at), ms(at)) : [session];
  return {
    ...asked,
    device,
    /** Whoever may be named: the sender, or at a time picked blindly, any holder. */
    holders: held.map(nameOf),
    /** The account of each of `holders`. */
    accounts: held.map(({ account }) => account),
    /** Whom a clock that lags unseen shows as the holder. */
    seeming: during(ms(at), ms(at) + unseenLag(device)).map(nameOf),
    midSession: !idle && alone && asked.port !== undefined && at - start > margin && end - at > margin,
  };
}

/**
 * `clocks` makes every clock a little wrong, and `pairs` every device an HA pair. With `apart`, no two devices have the
 * same inside addresses. `nats` gives each device's `logs` and `vrfs`, and leases its addresses to accounts.
 */
export function natModel(seed: number, { devices: count = 10, nats = undefined, ...options } = {}) {
  const random = new Random(seed);
  const devices = (nats ?? Array.from({ length: count })).map((nat, index) =>
    deviceOf(random, index, { ...options, nat }),
  );
  const leases = nats ? devices.flatMap((device) => leasesOf(random, device, SPAN + 200)) : [];
  const sessions = new Map(
    devices.map((device) => {
      const own = sessionsOf(random, device);
      return [device.ip, nats ? withinLeases(device, own, leases) : own];
    }),
  );
  const rows = devices.flatMap((device) => sentBy(random, device, sessions.get(device.ip)));
  const packets = [...datagrams(rows.filter(({ fields }) => fields)), ...templateMessages(rows)];
  packets.sort((a, b) => a.time - b.time);

  return {
    devices,
    /** The truth, by public address. */
    sessions,
    leases,
    /** The sessions of which any record arrived. */
    heard: new Set(rows.filter(({ lost }) => !lost).map(({ session }) => session)),
    packets: packets.flatMap((packet) => (random.chance(0.03) ? [packet, packet] : [packet])),
    questions: (total) =>
      Array.from({ length: total }, () => {
        const device = random.pick(devices);
        return questionOf(random, device, sessions.get(device.ip), options.clocks);
      }),
  };
}
