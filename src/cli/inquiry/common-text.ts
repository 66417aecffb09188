import { type Common, type Suspect, suspectText } from '../../inquiry/requests/common.ts';
import { counted, printable } from '../terminal.ts';

export function commonText({ sightings, common, not_excluded, notes }: Common): string {
  const line = (suspect: Suspect): string => `  ${suspectText(suspect)}`;
  const lines = [
    `Common to all ${counted(sightings, 'sighting')}: ${common.length === 0 ? 'nobody' : counted(common.length, 'subscriber')}`,
    ...common.map(line),
    ...(not_excluded.length > 0 ? ['Not excluded, as a gap could hide them:', ...not_excluded.map(line)] : []),
    ...notes.map(({ message }) => `Note: ${message}`),
  ];
  return `${lines.map(printable).join('\n')}\n`;
}
