import type { Common, Suspect } from './common.ts';

export function addressesOf({ subscribers }: Suspect): string {
  const each = subscribers.map(({ ip, vrf, realm }) => {
    const details = [vrf !== undefined && `VRF ${vrf}`, realm && `realm ${realm}`].filter(Boolean);
    return details.length > 0 ? `${ip} (${details.join(', ')})` : ip;
  });
  return each.join(' | ');
}

export function commonTable({ common, not_excluded, notes }: Common): {
  name: string;
  header: string[];
  rows: string[][];
} {
  const row = (finding: string) => (suspect: Suspect) => [
    finding,
    addressesOf(suspect),
    suspect.account ?? '',
    suspect.missing_from.join(', '),
  ];
  return {
    name: 'Same user',
    header: ['finding', 'subscriber', 'account', 'missing_from', 'note'],
    rows: [
      ...(common.length > 0 ? common.map(row('common to all')) : [['nobody is common to all']]),
      ...not_excluded.map(row('not excluded')),
      ...notes.map(({ message }) => ['note', '', '', '', message]),
    ],
  };
}
