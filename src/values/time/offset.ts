import { TimeRefusal, type TimeRules } from './rules.ts';
import { formatOffset, type Meaning, offsetsIn, Place, parseZone, type Zone } from './zones.ts';

/** The one offset of a clock reading. `stated` are the zones that came with it, which outrank the rules' zone. */
export function offsetOf(reading: number, stated: readonly string[], rules: TimeRules): number {
  const names = stated.length > 0 ? stated : rules.zone === undefined ? [] : [rules.zone];
  const [name] = names;
  if (name === undefined) {
    throw new TimeRefusal(
      `has no time zone; add its offset, or give ${rules.names.zone} (such as Europe/Berlin or UTC)`,
    );
  }
  const zones = names.map((each) => parseZone(each)).filter((zone) => zone !== undefined);
  const [zone] = zones;
  // Beside an offset, an unknown name is a comment, as in "+0545 (NPT)".
  if (zone === undefined || (zones.length < names.length && !zones.some((each) => typeof each === 'number'))) {
    const unknown = names.find((each) => parseZone(each) === undefined);
    throw new TimeRefusal(`has the unknown time zone "${unknown}"; write an offset or an IANA name in its place`);
  }
  if (zones.length > 1) return agreed(reading, zones, names);
  if (typeof zone === 'number') return zone;
  return zone instanceof Place ? inPlace(reading, zone, name) : abbreviated(reading, zone, name, rules);
}

function agreed(reading: number, zones: readonly Zone[], names: readonly string[]): number {
  const [offset, other] = zones
    .map((zone) => offsetsIn(zone, reading))
    .reduce((common, offsets) => common.filter((each) => offsets.includes(each)));
  if (offset !== undefined && other === undefined) return offset;
  throw new TimeRefusal(`has time zones that give no single offset (${names.join(', ')}); ask which is right`);
}

function inPlace(reading: number, place: Place, name: string): number {
  const offsets = place.offsetsOf(reading);
  if (offsets.length === 1) return offsets[0] as number;
  throw new TimeRefusal(
    offsets.length === 0
      ? `does not exist in ${name}: a daylight saving clock change skips it; check the time, or add its offset`
      : `is ambiguous in ${name}: a daylight saving clock change repeats it, so it happened twice; ` +
          `add its offset, ${offsets.map(formatOffset).join(' or ')}`,
  );
}

function abbreviated(reading: number, meanings: readonly Meaning[], name: string, rules: TimeRules): number {
  const fitting = (zone: string | undefined): readonly Meaning[] => {
    const parsed = zone === undefined ? undefined : parseZone(zone);
    if (parsed === undefined || Array.isArray(parsed)) return [];
    return meanings.filter(([offset]) => offsetsIn(parsed, reading).includes(offset));
  };
  const place = meanings[0]?.[1];
  // People write CET or EST all the year round, so out of season it may mean either offset.
  const [meaning] = [...fitting(rules.zone), ...(meanings.length === 1 ? fitting(place) : [])];
  if (meaning) return meaning[0];
  const options = meanings.map(([offset, each]) => `${formatOffset(offset)} in ${each}`).join(', ');
  const cause =
    meanings.length > 1
      ? `${name} has several meanings (${options})`
      : `${name} is ${options}, whose clocks were not on it that day`;
  throw new TimeRefusal(
    `is ambiguous: ${cause}; write the offset in its place, or give a ${rules.names.zone} that has it`,
  );
}
