import { Random } from '../../../src/trial/simulate/random.ts';
import { block, create, datagrams, question, remove } from './log.ts';

/** What each kind of device logs of a session. Each has an address and an exporter to itself. */
const DEVICES = {
  creates: ({ start, who }, options) => [create(start, who, options)],
  deletes: ({ start, end, who }, options) => [remove(start, end, who, options)],
  both: ({ start, end, who }, options) => [create(start, who, options), remove(start, end, who, options)],
  startless: ({ start, end, who }, options) => [create(start, who, options), remove(undefined, end, who, options)],
  blocks: ({ start, end, who }, { ip, port, protocol, vrf, exporter }) => {
    const ports = { 225: ip, 234: vrf, 4: protocol, 361: port - 2, 362: port + 2 };
    return [block(start, who, 16, ports, { exporter }), block(end, who, 17, ports, { exporter })];
  },
};

const PORTS = [1030, 1040, 1050];
const SPAN = 4000;

/** A NAT that knows who had each port. Few subscribers share few ports, so that a wrong pairing would show. */
export function natModel(seed: number, loss: number) {
  const random = new Random(seed);
  const seconds = (max) => random.skewed(max * 1000) / 1000;
  const sessions = [];
  const rows = [];
  for (const [index, log] of Object.values(DEVICES).entries()) {
    const [ip, exporter] = [`203.0.113.${index + 1}`, `192.0.2.${index + 1}`];
    for (const [port, protocol] of PORTS.flatMap((each) => [6, 17].map((number) => [each, number]))) {
      for (let now = seconds(100); now < SPAN; now += 0.001 + seconds(60)) {
        const holder = { ip, port, protocol, who: `100.64.0.${random.between(1, 4)}`, vrf: random.between(1, 3) };
        const start = now;
        // Sessions to several destinations may overlap on one mapping.
        for (let count = log === DEVICES.blocks ? 1 : 1 + random.skewed(3); count > 0; count--) {
          const begun = start + random.next() * (now - start);
          const session = { ...holder, start: begun, end: begun + 0.001 + seconds(200) };
          now = Math.max(now, session.end);
          sessions.push(session);
          rows.push(...log(session, { ...holder, exporter, remote: `198.51.100.${count}` }));
        }
      }
    }
    // A loss is noticed only when a later message comes.
    rows.push(
      ...[-10, SPAN * 2].flatMap((start) =>
        log({ start, end: start + 1, who: '100.64.9.9' }, { ip, exporter, port: 9, protocol: 6, vrf: 1 }),
      ),
    );
  }
  const sent = rows.flatMap((row) => {
    const lost = row.at > 0 && row.at < SPAN * 2 && random.chance(loss);
    return !lost && random.chance(0.05) ? [row, row] : [{ ...row, lost }];
  });

  return {
    packets: datagrams(sent).flatMap((packet) => (random.chance(0.05) ? [packet, packet] : [packet])),
    /** Half of them are within seconds of a session's start or end. */
    questions: (count) =>
      Array.from({ length: count }, () => {
        const { ip, port, protocol, start, end } = random.pick(sessions);
        const at = random.chance(0.5) ? random.next() * SPAN : random.pick([start, end]) + random.next() * 6 - 3;
        return question(at, { ip, port, protocol: random.chance(0.7) ? protocol : undefined });
      }),
    holders: ({ ip, port, protocol, time }) =>
      sessions
        .filter((each) => each.ip === ip && each.port === port && (protocol ?? each.protocol) === each.protocol)
        .filter(({ start, end }) => question(start).time.at <= time.at && time.at <= question(end).time.at)
        .map(({ who, vrf }) => `${who} ${vrf}`),
  };
}
