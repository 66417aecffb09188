import type { LeaseView } from '../../inquiry/accounts/lease-view.ts';
import { printable } from '../terminal.ts';

const ENDS = {
  stop: undefined,
  listed: undefined,
  'address-changed': 'the session had another address',
  reassigned: 'the address was given out again',
  'router-restart': 'its router restarted',
  'row-closed': 'the server closed its row',
  lapsed: 'three interims were missing',
  corrected: 'a later import takes over',
} as const;

export function leaseLine(lease: LeaseView): string {
  const { ended_by, file } = lease;
  const cause = ended_by && ENDS[ended_by];
  const words = [
    lease.role === 'superseded' ? 'superseded lease' : 'lease',
    lease.account ?? '(no account)',
    lease.network.replace(lease.network.includes(':') ? /\/128$/ : /\/32$/, '') +
      (lease.vrf === undefined ? '' : ` (VRF ${lease.vrf})`),
    periodWords(lease),
    cause && `over by ${lease.until}, when ${cause}`,
    lease.session_id && `session ${lease.session_id}`,
    lease.nas && `[${lease.nas}]`,
    file && `[${file.name}${file.line === undefined ? '' : ` line ${file.line}`}]`,
  ];
  return printable(`  ${words.filter(Boolean).join('  ')}`);
}

function periodWords({ from, until, proven_from, proven_until, ended_by, source }: LeaseView): string {
  const span = (first: string | null, last?: string | null): string =>
    [first && `from ${first}`, last && `until ${last}`].filter(Boolean).join(' ') || 'at all times';
  if (proven_from === undefined) return `not proven, ${span(from, until)}`;
  const start = from === proven_from ? span(proven_from) : `first reported ${proven_from}`;
  if (source === 'table') return span(proven_from, proven_until);
  return `${start}, ${ended_by === 'stop' ? 'until' : 'last reported'} ${proven_until}`;
}
