import { CONFIRMED_BY } from '../formats/draft.ts';
import type { Desk, Format } from '../request.ts';
import type { Column, Roles } from './column.ts';
import type { Role } from './picks.ts';

/** A table whose columns a program has named. Its many other addresses, ports and times are of other things. */
interface Named {
  readonly format: Format;
  fits(titles: readonly string[]): boolean;
  /** For each role, its titles, best first. */
  readonly roles: Partial<Record<Role, string>>;
  /** It names no zone, and is always in this one. */
  readonly zone?: string;
}

const having =
  (wanted: string) =>
  (titles: readonly string[]): boolean =>
    wanted.split(' ').every((title) => titles.includes(title));

// Anyone's export may have a timestamp and an address, in any zone.
const shadowserver = (prefix: string, port: string): Named => ({
  format: 'shadowserver',
  fits: (titles) =>
    titles[0] === 'timestamp' &&
    having(`${prefix}ip ${prefix}asn ${prefix}geo`)(titles) &&
    ['region', 'city', 'naics', 'hostname'].some((mark) => titles.includes(prefix + mark)),
  roles: {
    address: `${prefix}ip`,
    port,
    time: 'timestamp',
    protocol: 'protocol',
    destination: 'dst_ip',
    'destination-port': 'dst_port',
  },
  zone: 'UTC',
});

const NAMED: readonly Named[] = [
  shadowserver('src_', 'src_port'),
  shadowserver('', 'src_port port'),
  {
    format: 'intelmq',
    fits: having('source.ip time.source'),
    roles: {
      address: 'source.ip',
      port: 'source.port',
      time: 'time.source',
      protocol: 'protocol.transport',
      destination: 'destination.ip',
      'destination-port': 'destination.port',
    },
  },
  // As a letter quotes it.
  {
    format: 'xarf',
    fits: having('Report.SourceIp Report.Date'),
    roles: { address: 'Report.SourceIp', port: 'Report.SourcePort', time: 'Report.Date' },
  },
  {
    format: 'xarf',
    fits: having('xarf_version source_identifier timestamp'),
    roles: { address: 'source_identifier', port: 'source_port', time: 'timestamp' },
  },
  {
    format: 'w3c',
    fits: having('date time c-ip'),
    roles: { address: 'c-ip', port: 'c-port', date: 'date', time: 'time' },
    zone: 'UTC',
  },
  {
    format: 'zeek',
    fits: having('ts id.orig_h'),
    roles: {
      address: 'id.orig_h',
      port: 'id.orig_p',
      time: 'ts',
      protocol: 'proto',
      destination: 'id.resp_h',
      'destination-port': 'id.resp_p',
    },
  },
  {
    format: 'nfdump',
    fits: having('ts sa da sp dp'),
    roles: { address: 'sa', port: 'sp', time: 'ts', protocol: 'pr', destination: 'da', 'destination-port': 'dp' },
  },
  {
    format: 'draft',
    fits: having(`${CONFIRMED_BY} ip time found_addresses`),
    roles: { address: 'ip', port: 'port', time: 'time', zone: 'timezone', until: 'until', protocol: 'protocol' },
  },
];

export const namedBy = (titles: readonly string[]): Named | undefined => NAMED.find(({ fits }) => fits(titles));

export function rolesOf({ format, roles: wanted }: Named, columns: readonly Column[], file: string, desk: Desk): Roles {
  const named = (titles: string): Column | undefined =>
    titles.split(' ').flatMap((title) => columns.filter((column) => column.title === title))[0];
  const roles: Roles = Object.fromEntries(Object.entries(wanted).map(([role, titles]) => [role, named(titles)]));
  if (format === 'shadowserver' && roles.port?.title === 'port' && !named('infection cc cc_ip')) {
    desk.warning(
      `${file} is a scan report: its port was found listening, so only a forwarded port or the NAT itself can match`,
    );
  }
  for (const { role, index } of desk.picks.under(columns.map(({ title }) => title))) {
    if (role !== 'ignore') roles[role] = columns[index ?? -1];
  }
  return Object.fromEntries(Object.entries(roles).filter(([, column]) => column));
}
