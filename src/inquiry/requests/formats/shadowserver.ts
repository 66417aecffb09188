import { NO_NOTES, type TimeNotes } from '../../../values/time/notes.ts';
import type { Column, Roles } from '../table/column.ts';
import type { Picks } from '../table/picks.ts';

/** Its reports name no zone, and are in UTC. */
const NOTES: TimeNotes = { ...NO_NOTES, zones: [{ name: 'UTC', from: 'format' }] };
const TRANSPORTS = /^(tcp|udp|icmp)$/i;

/** The columns of a Shadowserver report, if this is one. Its many other addresses, ports and times are of other things. */
export function shadowserverColumns(
  columns: readonly Column[],
  file: string,
  { picks, warning }: { picks: Picks; warning(text: string): void },
): { roles: Roles; remarks: Column[]; notes: TimeNotes } | undefined {
  const named = (...titles: string[]): Column | undefined =>
    titles.map((title) => columns.find((column) => column.title === title)).find(Boolean);
  const address = named('src_ip', 'ip');
  const prefix = address?.title === 'src_ip' ? 'src_' : '';
  const marks = ['asn', 'geo', 'region', 'city', 'naics', 'hostname'].filter((mark) => named(prefix + mark));
  // Anyone's export may have a timestamp and an address, in any zone.
  if (columns[0]?.title !== 'timestamp' || !address || marks.slice(0, 2).join() !== 'asn,geo' || marks.length < 3)
    return undefined;
  const port = named('src_port', ...(prefix ? [] : ['port']));
  if (port?.title === 'port' && !named('infection', 'cc', 'cc_ip')) {
    warning(
      `${file} is a scan report: its port was found listening, so only a forwarded port or the NAT itself can match`,
    );
  }
  const protocol = named('protocol');
  const roles: Roles = {
    address,
    port,
    time: columns[0],
    protocol: protocol?.sample.every((cell) => TRANSPORTS.test(cell)) ? protocol : undefined,
    destination: named('dst_ip'),
    'destination-port': named('dst_port'),
  };
  for (const { role, index } of picks.under(columns.map(({ title }) => title))) {
    if (role !== 'ignore') roles[role] = columns[index ?? -1];
  }
  return { roles: Object.fromEntries(Object.entries(roles).filter(([, column]) => column)), remarks: [], notes: NOTES };
}
