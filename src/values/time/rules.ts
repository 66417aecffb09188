import { UsageError } from '../../errors.ts';
import { parseZone } from './zones.ts';

export type DateOrder = 'dmy' | 'mdy' | 'ymd';

/** What the user has said about times that do not say it themselves. */
export interface TimeRules {
  readonly zone?: string | undefined;
  readonly order?: DateOrder | undefined;
  /** The flags or settings that give those two, for messages. */
  readonly names: { readonly zone: string; readonly order: string };
}

export function timeRules(names: TimeRules['names'], zone?: string, order?: DateOrder): TimeRules {
  if (zone !== undefined && parseZone(zone) === undefined) {
    throw new UsageError(`${names.zone} must be an IANA time zone such as Europe/Berlin, or UTC; "${zone}" is not`);
  }
  return { zone, order, names };
}

/** Why a time is refused. It completes a sentence whose subject is the time. */
export class TimeRefusal extends Error {}
