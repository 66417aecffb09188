import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { accounting, exchanges, SIMULATED_NAS } from '../../src/trial/simulate/accounting.ts';
import { exportMessages } from '../../src/trial/simulate/exporter.ts';
import { INCIDENT_AFTER_MS, INCIDENT_POOL, membersOf, withIncident } from '../../src/trial/simulate/incidents.ts';
import { pcapOf } from '../../src/trial/simulate/pcap.ts';
import { DEFAULT_TRAFFIC } from '../../src/trial/simulate/traffic.ts';
import { formatAddress } from '../../src/values/address/address.ts';
import { T0 } from './wire.ts';

export const POOL = INCIDENT_POOL.name;
export const SETTINGS = { pools: [INCIDENT_POOL], radius_nas: SIMULATED_NAS };

/** Nine minutes, of which the last four have the incident. `more` are traffic options, and the `version` of the export. */
export function incident(cause, more = {}) {
  const options = { ...DEFAULT_TRAFFIC, start: T0, rate: 5, count: 2700, subscribers: 600, ...more };
  const events = [...withIncident(cause, options)];
  const messages = [...exportMessages(events, options)];
  const [{ address, vrf }] = membersOf(options);
  return {
    events,
    messages,
    period: { from: options.start, to: options.start + (options.count / options.rate) * 1000 - 1 },
    since: options.start + INCIDENT_AFTER_MS,
    /** That of `one-host`. */
    host: { ip: formatAddress(address), vrf },
    /** The capture, the accounting and a config file. */
    write(folder: string) {
      const [capture, accounts, config] = [`${cause}.pcap`, 'radius.pcap', 'cgnat.yaml'].map((name) =>
        join(folder, name),
      );
      writeFileSync(capture, Buffer.concat([...pcapOf(messages)]));
      writeFileSync(accounts, Buffer.concat([...pcapOf(exchanges(accounting(options), 'simulated'))]));
      writeFileSync(config, JSON.stringify(SETTINGS));
      return { capture, accounts, config };
    },
  };
}

/** The ports that the pool's sessions truly held just before that time. */
export function heldAt(events, time: number, ip?: string) {
  return events.filter(
    ({ action, session: { subscriber, start, dueAt } }) =>
      action === 'session-created' &&
      subscriber.pool === POOL &&
      start < time &&
      dueAt >= time &&
      (!ip || formatAddress(subscriber.publicIp) === ip),
  ).length;
}
