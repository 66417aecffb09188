import { createRequire } from 'node:module';
import { wordsOf } from '../../src/values/fold.ts';
import { generatedSource } from '../generated-source.ts';

type Mapping = { mapZone: { _other: string; _type: string; _territory: string } };

export function generate(): Record<string, string> {
  const { supplemental } = createRequire(import.meta.url)('cldr-core/supplemental/windowsZones.json');
  const rows = (supplemental.windowsZones.mapTimezones as Mapping[])
    // Territory 001 has each zone's main place.
    .filter(({ mapZone }) => mapZone._territory === '001' && mapZone._other.includes('Standard Time'))
    .map(({ mapZone }) => `  '${wordsOf(mapZone._other).join(' ')}': '${mapZone._type}',\n`);
  const body = `
/** What Windows calls each zone all the year, as folded words. The data is Unicode's, under the Unicode License v3. */
export const WINDOWS_ZONES: Readonly<Record<string, string>> = {
${rows.join('')}};
`;
  return { 'src/values/time/windows-zones.generated.ts': generatedSource("CLDR's windowsZones.json", body) };
}
