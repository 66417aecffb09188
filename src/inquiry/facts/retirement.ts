import { MINUTE_MS } from '../../values/time/units.ts';
import type { Period } from '../reader/period.ts';
import type { LogRecord } from '../reader/record.ts';
import { statedIn } from '../reader/statements.ts';

/** Coverage and records end a little apart. */
const LAST_HEARD_SLACK_MS = MINUTE_MS;

export const isOfStream = ({ exporterPort, domain }: LogRecord): boolean => (exporterPort ?? domain) !== undefined;

/** From when one of these retirements explains a silence. One that dates from before the last message is disproved. */
export function retiredIn(silence: Period, retirements: readonly LogRecord[]): number | undefined {
  const dates = retirements
    .map((each) => Date.parse(statedIn(each) ?? ''))
    .filter((date) => date >= silence.from - LAST_HEARD_SLACK_MS && date <= silence.to);
  return dates.length > 0 ? Math.max(silence.from, Math.min(...dates)) : undefined;
}
