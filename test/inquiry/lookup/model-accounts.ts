import { Random } from '../../../src/trial/simulate/random.ts';
import { fileWith } from '../../support/radius.ts';
import { iso, ms } from './log.ts';
import { throughFailovers } from './model-pairs.ts';

// Who had each inside address, in each VRF of each NAT, and what the routers reported of it.

const INTERIM = 120;

/** In whole seconds, as RADIUS has them. An address rests for longer than a clock can lag unseen. */
export function leasesOf(random, { ip, exporter, hosts, vrfs }, until) {
  const leases = [];
  for (const vrf of vrfs) {
    for (const who of hosts) {
      for (let start = 0; start < until; start = leases.at(-1).end + 2 + random.skewed(60)) {
        const account = `c-${ip.split('.').at(-1)}-${vrf}-${leases.length}`;
        leases.push({ ip, exporter, vrf, who, account, start, end: start + random.between(100, 1500) });
      }
    }
  }
  return leases;
}

/**
 * The sessions that began in a lease, each ended with it. Every customer is also busy on a port of their own
 * throughout, since only the log can show that an address is in use in two places at once.
 */
export function withinLeases(device, sessions, allLeases) {
  const leases = allLeases.filter(({ ip }) => ip === device.ip);
  const steady = leases.flatMap(({ ip, who, vrf, start, end }) => {
    const port = 2000 + 100 * vrf + 10 * device.hosts.indexOf(who);
    return Array.from({ length: Math.ceil((end - start) / 100) }, (_, index) => {
      const from = start + 100 * index + 0.1;
      return { ip, who, vrf, port, protocol: 6, inside: 41000, remote: '198.51.100.9', start: from, end: from + 99.8 };
    });
  });
  return [...sessions, ...(device.units ? throughFailovers(device, steady) : steady)].flatMap((session) => {
    const { who, vrf, start, end } = session;
    const lease = leases.find(
      (each) => each.who === who && each.vrf === vrf && each.start < start && start < each.end - 0.01,
    );
    return lease ? [{ ...session, end: Math.min(end, lease.end), account: lease.account }] : [];
  });
}

/** A router serves one `vrf` of the `nat` with that index. `says` is what its leases name: 'vrf', 'exporter', both or neither. */
const leasesAt = ({ devices, leases }, { nat = 0, vrf }) =>
  leases.filter((lease) => lease.ip === devices[nat].ip && lease.vrf === vrf);

/** The routers' leases as the accounts CSV, which cannot name an exporter. */
export function accountsTable(model, routers) {
  const lines = routers.flatMap((router) =>
    leasesAt(model, router).map(({ who, vrf, account, start, end }) =>
      [who, router.says.includes('vrf') ? vrf : '', account, iso(start), iso(end)].join(),
    ),
  );
  return { accounts: fileWith(['address,vrf,account,valid_from,valid_until', ...lines, ''].join('\n')) };
}

function detailOf({ who, account, start, end }, at, nas, skew) {
  const attributes = {
    'Acct-Status-Type': at === start ? 'Start' : at === end ? 'Stop' : 'Interim-Update',
    'User-Name': `"${account}"`,
    'NAS-IP-Address': nas,
    'Acct-Session-Id': `"${account}"`,
    'Framed-IP-Address': who,
    'Acct-Session-Time': at - start,
    'Acct-Delay-Time': 0,
    'Event-Timestamp': `"${utc(at + skew, '$3 $2 $4 $5 UTC')}"`,
    Timestamp: ms(at) / 1000,
  };
  const lines = Object.entries(attributes).map(([name, value]) => `\t${name} = ${value}\n`);
  return `${utc(at, '$1 $3 $2 $5 $4')}\n${lines.join('')}\n`;
}

/** The layout numbers weekday, day, month, year and time. */
const utc = (at, layout) => new Date(ms(at)).toUTCString().replace(/(\w+), (\d+) (\w+) (\d+) (\S+) GMT/, layout);

/** The routers' accounting as a FreeRADIUS detail file. With `faults`, requests are lost and clocks are wrong. */
export function accountsDetail(model, routers, { faults = false, seed = 1 } = {}) {
  const random = new Random(seed);
  const nasOf = (index) => `192.0.2.${101 + index}`;
  const requests = routers.flatMap((router, index) => {
    const skew = faults ? random.pick([-120, -20, 0, 20, 120]) : 0;
    return leasesAt(model, router).flatMap((lease) => {
      const { start, end } = lease;
      const times = Array.from({ length: Math.ceil((end - start) / INTERIM) }, (_, step) => start + INTERIM * step);
      return [...times, end]
        .filter(() => !(faults && random.chance(0.15)))
        .map((at) => ({ at, text: detailOf(lease, at, nasOf(index), skew) }));
    });
  });
  const texts = requests.sort((a, b) => a.at - b.at).map(({ text }) => text);
  const mapped = routers.flatMap(({ nat = 0, vrf, says }, index) => {
    const known = { vrf, exporter: model.devices[nat].exporter };
    return says.length > 0 ? [{ nas: nasOf(index), ...Object.fromEntries(says.map((key) => [key, known[key]])) }] : [];
  });
  return { accounts: fileWith(texts.join(''), 'detail'), ...(mapped.length > 0 && { radius_nas: mapped }) };
}
