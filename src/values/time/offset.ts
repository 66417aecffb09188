import { formatOffset, Place, placeOf } from './place.ts';
import { TimeRefusal, type TimeRules, unsettled } from './rules.ts';
import type { Meaning } from './zone-names.ts';
import { offsetsIn, parseZone, type Zone } from './zones.ts';

/**
 * The one offset of a clock reading. `stated` are the zones that came with it, which must agree, and outrank the rules'
 * zone. `settling` are zones that may say which meaning an abbreviation has.
 */
export function offsetOf(
  reading: number,
  stated: readonly string[],
  rules: TimeRules,
  settling: readonly string[] = [],
): number {
  const names = stated.length > 0 ? [...new Set(stated)] : rules.zone === undefined ? [] : [rules.zone];
  const [name] = names;
  if (name === undefined) {
    throw new TimeRefusal(
      `has no time zone; add its offset, or give ${rules.names.zone} (such as Europe/Berlin or UTC)`,
      'no-zone',
      { setting: 'timezone', choices: settling },
    );
  }
  const zones = names.map((each) => {
    const zone = parseZone(each);
    if (zone === undefined) throw unsettled(`has the unknown time zone "${each}"`, 'unknown-zone', each, [], rules);
    return zone;
  });
  const zone = zones[0] as Zone;
  const offsets = zones
    .map((each) => offsetsIn(each, reading))
    .reduce((common, own) => common.filter((each) => own.includes(each)));
  if (offsets.length === 0 && zones.length > 1) {
    const cause = `has time zones that give no single offset (${names.join(', ')}), so ask which is right`;
    throw unsettled(cause, 'zone-conflict', names.at(-1) as string, [name], rules);
  }
  // An abbreviation that is written twice is no surer for that.
  if (zones.every((each) => Array.isArray(each))) {
    const meanings = (zone as Meaning[]).filter(([offset]) => offsets.includes(offset));
    return abbreviated(reading, meanings, name, [...settling, ...(rules.zone ? [rules.zone] : [])], rules);
  }
  if (new Set(offsets).size === 1) return offsets[0] as number;
  if (offsets.length === 0) {
    const cause = `does not exist in ${name}: a daylight saving clock change skips it; check the time, or add its offset`;
    throw new TimeRefusal(cause, 'skipped-hour');
  }
  const choices = offsets.map(formatOffset);
  throw new TimeRefusal(
    `is ambiguous in ${name}: a daylight saving clock change repeats it, so it happened twice; add its offset, ${choices.join(' or ')}`,
    'repeated-hour',
    stated.length > 0
      ? { setting: 'read_as', choices: choices.map((offset) => `${name}=${offset}`) }
      : { setting: 'timezone', choices },
  );
}

function abbreviated(
  reading: number,
  meanings: readonly Meaning[],
  name: string,
  settling: readonly string[],
  rules: TimeRules,
): number {
  const inUse = ([offset, place]: Meaning, zone: Zone | undefined): boolean =>
    zone instanceof Place && zone.offsetsOf(reading).includes(offset) && zone.sharesNameWith(placeOf(place));
  const [first] = meanings as [Meaning];
  if (meanings.length === 1 && placeOf(first[1]).offsetsOf(reading).includes(first[0])) return first[0];
  for (const zone of settling.map(parseZone)) {
    // An offset names no place, so it can only confirm the commonest meaning.
    const meaning = zone === first[0] ? first : meanings.find((each) => inUse(each, zone));
    if (meaning) return meaning[0];
  }
  const options = meanings.map(([offset, place]) => `${formatOffset(offset)} in ${place}`).join(', ');
  // People write CET or EST all the year round, so out of season it may mean either offset.
  const own = meanings.find(([, place]) => meanings.length === 1 || settling.includes(place));
  if (own) {
    const cause = `is ambiguous: ${name} is ${formatOffset(own[0])} in ${own[1]}, whose clocks were not on it that day`;
    throw unsettled(cause, 'out-of-season', name, [own[1], formatOffset(own[0])], rules);
  }
  throw new TimeRefusal(
    `is ambiguous: ${name} has several meanings (${options}); write the offset in its place, or give a place that uses it as ${rules.names.zone}`,
    'ambiguous-zone',
    { setting: 'timezone', choices: meanings.map(([, place]) => place) },
  );
}
