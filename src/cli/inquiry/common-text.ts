import type { Common, Suspect } from '../../inquiry/requests/common.ts';
import { counted, printable } from '../terminal.ts';

function addressesOf({ subscribers }: Suspect): string {
  const each = subscribers.map(({ ip, vrf, realm }) => {
    const details = [vrf !== undefined && `VRF ${vrf}`, realm && `realm ${realm}`].filter(Boolean);
    return details.length > 0 ? `${ip} (${details.join(', ')})` : ip;
  });
  return each.join(' | ');
}

export function commonText({ sightings, common, not_excluded, notes }: Common): string {
  const line = (suspect: Suspect): string =>
    `  ${addressesOf(suspect)}${suspect.account === undefined ? '' : `, account ${suspect.account}`}` +
    (suspect.missing_from.length > 0 ? `, missing from ${suspect.missing_from.join(', ')}` : '');
  const lines = [
    `Common to all ${counted(sightings, 'sighting')}: ${common.length === 0 ? 'nobody' : counted(common.length, 'subscriber')}`,
    ...common.map(line),
    ...(not_excluded.length > 0 ? ['Not excluded, as a gap could hide them:', ...not_excluded.map(line)] : []),
    ...notes.map(({ message }) => `Note: ${message}`),
  ];
  return `${lines.map(printable).join('\n')}\n`;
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
