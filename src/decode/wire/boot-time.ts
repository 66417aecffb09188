import type { Records } from './records.ts';

const SYSTEM_INIT_TIME = 160;

/** When the exporter booted, in epoch ms, if the current record says so. */
export function bootTimeIn(records: Records): number | undefined {
  const { fields } = records.template;
  const field = fields.findIndex(
    ({ id, enterprise, length }) => id === SYSTEM_INIT_TIME && enterprise === 0 && length === 8,
  );
  const time = field < 0 ? 0 : records.unsigned(field);
  return time > 0 && Number.isSafeInteger(time) ? time : undefined;
}
