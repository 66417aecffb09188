import { type Logger, pino, stdTimeFunctions } from 'pino';
import type { Notice } from '../../ecs/notice.ts';

const WINDOW_MS = 30_000;
const LINES_PER_WINDOW = 3;

type Level = 'info' | 'warn' | 'error';

/** JSON lines. What can recur is limited by topic, so that a flood of one fault hides no other. */
export class Log {
  readonly #logger: Logger;
  readonly #topics = new Map<string, { since: number; lines: number; suppressed: number }>();

  constructor(level: Level, destination: { write(line: string): void }) {
    const formatters = { level: (label: string) => ({ level: label }) };
    this.#logger = pino({ level, formatters, timestamp: stdTimeFunctions.isoTime }, destination);
  }

  /** For what happens once in a run. */
  once(level: Level, text: string, fields: object = {}): void {
    this.#logger[level](fields, '%s', text);
  }

  /** `topic` must come from a fixed set. */
  limited(level: Level, topic: string, text: string, fields: object = {}): void {
    const now = Date.now();
    const state = this.#topics.get(topic) ?? { since: now, lines: 0, suppressed: 0 };
    this.#topics.set(topic, state);
    if (Math.abs(now - state.since) >= WINDOW_MS) [state.since, state.lines] = [now, 0];
    if (++state.lines > LINES_PER_WINDOW) {
      state.suppressed++;
      return;
    }
    this.once(level, text, { ...fields, suppressed: state.suppressed || undefined });
    state.suppressed = 0;
  }

  notice({ action, reason, message, exporter, lost, start, end }: Notice): void {
    const window = { start: new Date(start).toISOString(), end: new Date(end).toISOString() };
    this.limited('warn', `${action} ${reason}`, message, {
      action,
      reason,
      exporter: exporter?.address,
      lost,
      ...window,
    });
  }
}
