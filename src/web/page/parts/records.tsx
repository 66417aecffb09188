import type { JSX } from 'preact';
import type { LeaseView } from '../../../inquiry/accounts/lease-view.ts';
import type { Identified } from '../../../inquiry/reader/record.ts';
import { endpoint, period, spaced, utc } from '../words.ts';
import { type Columns, Table, useSome } from './table.tsx';

export function publicOf({ ip, port, port_start, port_end }: NonNullable<Identified['cgnat']>['public'] = {}): string {
  return endpoint(ip, port_start === undefined ? port : `${port_start}–${port_end ?? '?'}`);
}

export const RECORD_COLUMNS: Columns<Identified> = {
  'Time (UTC)': (record) => <span class="unbroken">{utc(record['@timestamp'])}</span>,
  Event: ({ event }) => spaced(event.action),
  Subscriber: ({ cgnat }) => cgnat?.subscriber?.ip,
  Public: ({ cgnat, network }) =>
    `${publicOf(cgnat?.public) || (cgnat?.pool?.name ?? '')} ${network?.transport ?? ''}`.trim(),
  'Far end': ({ network, source, destination }) => {
    const far = network?.direction === 'inbound' ? source : destination;
    return endpoint(far?.ip, far?.port);
  },
};

export function Records({
  records,
  columns = RECORD_COLUMNS,
}: {
  records: readonly Identified[];
  columns?: Columns<Identified>;
}): JSX.Element {
  const [some, more] = useSome(records, 50, 'records');
  return (
    <>
      <Table label="Records" columns={columns} items={some} />
      {more}
    </>
  );
}

export function spanWords(from: string | null | undefined, to: string | null | undefined): string {
  if (from && to) return period(from, to);
  return from ? `from ${utc(from)}` : to ? `until ${utc(to)}` : 'at all times';
}

export function leaseWords({ from, until, proven_from, proven_until }: LeaseView): string {
  return proven_from === undefined ? `not proven, ${spanWords(from, until)}` : spanWords(proven_from, proven_until);
}

const LEASE_COLUMNS: Columns<LeaseView> = {
  Account: ({ account, role }) => `${account ?? 'No name'}${role === 'superseded' ? ' (superseded)' : ''}`,
  'Inside address': ({ network }) => network.replace(network.includes(':') ? /\/128$/ : /\/32$/, ''),
  'Lease proven (UTC)': leaseWords,
  'Known from': ({ file, nas }) =>
    file ? `${file.name}${file.line ? `, line ${file.line}` : ''}` : `RADIUS ${nas ?? ''}`,
};

export function Leases({ leases }: { leases: readonly LeaseView[] }): JSX.Element | null {
  const [some, more] = useSome(leases, 20, 'leases');
  return leases.length === 0 ? null : (
    <>
      <Table label="Leases" columns={LEASE_COLUMNS} items={some} />
      {more}
    </>
  );
}
