import type { HistoryOpening } from '../../inquiry/history/history.ts';
import type { ListName, Ranking } from '../../inquiry/history/summary.ts';
import { counted, printable, styled } from '../terminal.ts';
import { leaseLine } from './account-text.ts';

const LABELS: Readonly<Record<ListName, string>> = {
  events: 'Events',
  subscribers: 'Inside',
  public_addresses: 'Public',
  pools: 'Pools',
  far_ends: 'Far ends',
  far_ports: 'Far ports',
};

const READ_AS = { address: '', account: '', mac: 'MAC address ', line: 'line ' } as const;

/** What stands above a history's records. */
export function openingLines({ query, question, summary, leases }: HistoryOpening): string[] {
  const { read_as, from, to, actions, destination } = question;
  const heading = `${counted(summary.records, 'record')} of ${READ_AS[read_as]}${query} from ${from} to ${to} (UTC).`;
  const rows = [
    ['Only', [actions?.join(', '), destination && `far end ${destination}`].filter(Boolean).join('; ')],
    ['Logged', summary.first && `${summary.first} to ${summary.last}`],
    ...Object.entries(LABELS).map(([name, label]) => [label, rankingText(summary[name as ListName])]),
  ];
  return [
    styled('bold', printable(heading)),
    ...rows.flatMap(([label, text]) => (text ? printable(`  ${label?.padEnd(11)}${text}`) : [])),
    ...(leases.length > 0 ? ['Leases:', ...leases.map(leaseLine)] : []),
  ];
}

function rankingText({ top, distinct, cut }: Ranking): string {
  const rest = distinct > top.length ? [`and ${cut ? 'over ' : ''}${counted(distinct - top.length, 'other')}`] : [];
  return [...top.map(({ value, count }) => `${value} ×${count.toLocaleString('en-US')}`), ...rest].join(', ');
}
