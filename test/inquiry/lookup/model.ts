import { Random } from '../../../src/trial/simulate/random.ts';
import { block, create, datagrams, ms, question, remove, row } from './log.ts';

// NATs that know who had each port. Few subscribers share few ports, so that a wrong pairing would show.

const PORTS = [1030, 1040];
const SPAN = 4000;
const LOGS = ['creates', 'deletes', 'both', 'startless', 'blocks'];

function deviceOf(random, index, faults) {
  const logs = LOGS[index % LOGS.length];
  const paired = logs === 'both' || logs === 'startless';
  const period = (longest) => {
    const from = 200 + random.next() * (SPAN - 400);
    return [from, from + 0.5 + random.next() * longest];
  };
  const fault = (make) => (faults && random.chance(0.3) ? make() : undefined);
  return {
    logs,
    ip: `203.0.113.${index + 1}`,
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
}

function sessionsOf(random, device) {
  const seconds = (max) => random.skewed(max * 1000) / 1000;
  const sessions = [];
  for (const [port, protocol] of PORTS.flatMap((each) => [6, 17].map((number) => [each, number]))) {
    // Each line of holders has far ends of its own, so two lines can share the port.
    for (const line of device.shares && port === PORTS[0] ? [0, 1] : [0]) {
      for (let now = seconds(100); now < SPAN; now += 0.002 + seconds(line ? 600 : 60)) {
        const who = `100.64.0.${random.between(1, 4)}`;
        const holder = { port, protocol, who, vrf: random.between(1, 3), inside: random.between(40000, 40002) };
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
  // A restart ends every session with no record, and none begins while the device is down.
  const [down, up] = device.restart ?? [Infinity];
  return sessions
    .filter(({ start }) => start < down || start > up)
    .map((each) => (each.start < down && each.end > down ? { ...each, end: down, cut: true } : each));
}

function rowsOf(random, device, { start, end, who, cut, ...session }) {
  const { logs, skew, standby } = device;
  const options = { ...session, exporter: device.exporter, sourcePort: 50000 + random.between(0, device.streams) };
  if (device.blind) options.remote = '0.0.0.0';
  const [from, to] = [start + skew, end + skew];
  const { ip, vrf, protocol, port, exporter, sourcePort } = options;
  const ports = { 225: ip, 234: vrf, 4: protocol, 361: port - 2, 362: port + 2 };
  const opening = (at, own = {}) =>
    logs === 'blocks'
      ? block(at, who, 16, ports, { exporter, sourcePort, ...own })
      : create(at, who, { ...options, ...own });
  const closing =
    logs === 'blocks'
      ? block(to, who, 17, ports, { exporter, sourcePort })
      : remove(logs === 'startless' ? undefined : from, to, who, options);
  const repeats = logs === 'blocks' && device.interim ? Math.ceil((to - from) / 40 - 0.001) - 1 : 0;
  return [
    ...(logs === 'deletes' ? [] : [opening(from)]),
    ...(standby ? [opening(from + Math.min(0.001, to - from), { exporter: standby })] : []),
    ...Array.from({ length: Math.max(0, repeats) }, (_, index) => opening(from + 40 * (index + 1))),
    ...(logs === 'creates' || cut ? [] : [closing]),
  ];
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
  const bound = device.bindings ? [1, 2, 3].flatMap((host) => [1, 2].map((vrf) => [host, vrf])) : [];
  const at = device.skew - 5;
  const binding = ([host, vrf]) => ({ 323: ms(at), 234: vrf, 8: `100.64.0.${host}`, 225: device.ip, 230: 14 });
  return [...rows, ...bound.map((each) => row(at, binding(each), { exporter: device.exporter, sourcePort: 50000 }))];
}

function withFaults(random, device, rows) {
  const { skew, restart, lateFrom = Infinity } = device;
  const within = (period, time) => period !== undefined && time >= period[0] && time <= period[1];
  return rows.flatMap((each) => {
    const time = each.at - skew;
    if (within(restart, time)) return [];
    const unsent = restart && within([restart[0] - 3, restart[0]], time);
    const late = each.sourcePort === 50000 && time > lateFrom;
    const lost = unsent || late || within(device.outage, time) || within(device.missing, time);
    const sent = {
      ...each,
      skew,
      life: restart && time > restart[0],
      lost: lost || (time > 0 && random.chance(device.loss)),
    };
    // Without its far end, a record sent again cannot be told from a second session.
    return !sent.lost && !device.blind && random.chance(0.03) ? [sent, sent] : [sent];
  });
}

export function natModel(seed: number, { faults = false, devices: count = 10 } = {}) {
  const random = new Random(seed);
  const devices = Array.from({ length: count }, (_, index) => deviceOf(random, index, faults));
  const sessions = new Map(devices.map((device) => [device.ip, sessionsOf(random, device)]));
  const rows = devices.flatMap((device) => {
    const own = sessions.get(device.ip).flatMap((session) => rowsOf(random, device, session));
    return withFaults(random, device, [...own, ...background(random, device)]);
  });
  const packets = datagrams(rows).sort((a, b) => a.time - b.time);
  const during = ({ ip, port, protocol }, from, to) =>
    sessions
      .get(ip)
      .filter((each) => (port ?? each.port) === each.port && (protocol ?? each.protocol) === each.protocol)
      .filter(({ start, end }) => ms(start) <= to && ms(end) >= from);
  const nameOf = ({ who, vrf }) => `${who} ${vrf}`;

  return {
    devices,
    /** The truth, by public address. */
    sessions,
    packets: packets.flatMap((packet) => (random.chance(0.03) ? [packet, packet] : [packet])),
    /** Most are about a packet that some session sent, half of those within seconds of its start or end. */
    questions: (total) =>
      Array.from({ length: total }, () => {
        const device = random.pick(devices);
        const session = random.pick(sessions.get(device.ip));
        const { ip, port, protocol, start, end, remote } = session;
        const edge = Math.min(end - start, random.next() * 3);
        const sent = random.pick([start + edge, end - edge, (start + end) / 2, start + random.next() * (end - start)]);
        const idle = random.chance(0.2);
        const precision = random.pick(['millisecond', 'second']);
        const at = idle ? random.next() * SPAN : sent;
        const asked = question(precision === 'second' ? Math.floor(ms(at) / 1000) - ms(0) / 1000 : at, {
          ip,
          port: random.chance(0.02) ? undefined : port,
          protocol: random.chance(0.7) ? protocol : undefined,
          destination: !idle && random.chance(0.2) ? { ip: remote } : undefined,
          precision,
        });
        const alone = during(asked, ms(at) - 3000, ms(at) + 3000).every((other) => other === session);
        return {
          ...asked,
          device,
          /** Whoever may be named: the sender, or at a time picked blindly, any holder. */
          holders: (idle ? during(asked, ms(at), ms(at)) : [session]).map(nameOf),
          midSession: !idle && alone && asked.port !== undefined && at - start > 3 && end - at > 3,
        };
      }),
  };
}
