import type { Counters } from '../collect/pipeline/counters.ts';
import { DISCARD_REASONS, type DiscardReason } from '../decode/wire/discards.ts';
import { counted } from './terminal.ts';

/** What became of a set of files, for stderr: every record and every discard under its reason. */
export function summarise(counters: Counters, raw = false): string {
  const { messages, records, events, borrowed, stale, missing, restarts } = counters;
  const otherTraffic = counters.capture['other-traffic'];
  const lines = [
    ...Object.entries(counters.notUnderstood).map(
      ([reason, count]) => `${counted(count, 'record')} not understood (${reason})`,
    ),
    ...Object.entries(counters.skipped).map(
      ([reason, count]) => `${counted(count, 'record')} skipped as no NAT event (${reason})`,
    ),
    ...Object.entries(counters.discards).map(
      ([reason, count]) => `${counted(count, 'discard')} (${reason}): ${DISCARD_REASONS[reason as DiscardReason]}`,
    ),
    borrowed && `${counted(borrowed, 'record')} read with the template of another port`,
    stale && `${counted(stale, 'record')} read with a template that may be out of date`,
    missing.records && `${counted(missing.records, 'record')} missing, by the sequence numbers`,
    missing.messages && `${counted(missing.messages, 'message')} missing, by the sequence numbers`,
    restarts && `${counted(restarts, 'restart')} of the sequence numbers`,
    otherTraffic && `${counted(otherTraffic, 'packet')} of other traffic`,
  ];
  const head = [
    counted(messages, 'message'),
    counted(records, 'record'),
    ...(raw ? [] : [counted(events, 'NAT event')]),
  ];
  return `${[head.join(', '), ...lines.filter(Boolean)].join('\n  ')}\n`;
}
