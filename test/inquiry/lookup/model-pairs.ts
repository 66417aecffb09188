import { message, templateSet } from '../../support/wire.ts';
import { A, create, ms } from './log.ts';

// HA pairs: two units take turns to serve a public address, and both send their templates all the time.

/** The device as a pair. `period` picks a time within the `span`, and `otherSkew` the second unit's clock. */
export function pairOf(random, device, { span, period, faults, otherSkew }) {
  const fault = (chance, make) => (faults && random.chance(chance) ? make() : undefined);
  const unit = (exporter, skew) => ({
    exporter,
    skew,
    blind: device.blind,
    loss: fault(0.15, () => random.pick([0.002, 0.02, 0.1])) ?? 0,
    outage: fault(0.4, () => period(120)),
    // The second is a collector that stalls for good, while its unit goes on serving.
    missing: fault(0.25, () => period(1000)) ?? fault(0.2, () => [period(0)[0], Infinity]),
    lateFrom: fault(0.1, () => period(0)[0]),
  });
  const units = [unit(device.exporter, device.skew), unit(device.exporter.replace('.2.', '.3.'), otherSkew())];
  let failovers = [];
  for (let at = 300 + random.next() * 1500; at < span; at += 300 + random.next() * 2000) failovers.push(at);
  const death = fault(0.35, () => period(0)[0]);
  if (death !== undefined) {
    const dying = random.between(0, 2);
    units[dying].restart = [death, Infinity];
    failovers = failovers.filter((at) => at < death);
    if (failovers.length % 2 === dying) failovers.push(death);
  }
  const { loss, outage, missing, restart, lateFrom, ...shared } = device;
  // A unit that mirrors the other's creates has its sessions too.
  return { ...shared, units, failovers, death, keepsSessions: Boolean(device.standby) || random.chance(0.6) };
}

/** The unit that serves the address at that time. */
export const activeAt = (device, time) =>
  device.units?.[device.failovers.filter((at) => at < time).length % 2] ?? device;

/** Sessions that the other unit does not take over end at the failover, with no record if their own has died. */
export function throughFailovers({ keepsSessions, failovers, death }, sessions) {
  if (keepsSessions) return sessions;
  return sessions.map((session) => {
    const end = failovers.find((at) => session.start < at && at < session.end);
    return end === undefined ? session : { ...session, end, cut: end === death };
  });
}

/** Rows with no fields, each of which stands for a message of templates alone. */
export function templateRows(random, { exporter, skew }, streams, until) {
  const rows = [];
  for (let stream = 0; stream < streams; stream++) {
    for (let at = -20 - random.next(); at < until; at += 60 + random.next()) {
      rows.push({ at: at + skew, exporter, sourcePort: 50000 + stream });
    }
  }
  return rows;
}

/** Such a message has the number of its stream's next record, and uses none up (RFC 7011, 3.1). */
export function templateMessages(rows) {
  const sets = [templateSet(999, Object.keys(create(0, A).fields).join(' '), 10)];
  const sequences = new Map();
  return rows
    .map((each) => ({ ...each, time: ms(each.at - each.skew) }))
    .sort((a, b) => a.time - b.time || Number(!a.fields) - Number(!b.fields))
    .flatMap(({ at, time, fields, exporter, sourcePort, lost }) => {
      const stream = `${exporter} ${sourcePort}`;
      const sequence = sequences.get(stream) ?? 0;
      if (fields) sequences.set(stream, sequence + 1);
      if (fields || lost) return [];
      const bytes = message(sets, { time: ms(at), sequence, domain: 10 });
      return [{ bytes, address: exporter, port: sourcePort, time }];
    });
}
