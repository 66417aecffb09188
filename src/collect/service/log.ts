import { type Logger, pino, stdTimeFunctions } from 'pino';
import { NOTICE_ACTIONS, type Notice } from '../../ecs/notice.ts';

const WINDOW_MS = 30_000;
const LINES_PER_WINDOW = 3;
/** Of one action and reason, so that a flood of addresses hides no other kind. */
const EXPORTERS_KEPT = 20;

type Level = 'info' | 'warn' | 'error';

export interface LoggedNotice {
  readonly action: string;
  readonly reason?: string | undefined;
  readonly possible: boolean;
  readonly exporter?: string | undefined;
  readonly message: string;
  /** For a wrong clock, by the right one. */
  readonly end: number;
}

/** JSON lines. What can recur is limited by topic, so that a flood of one fault hides no other. */
export class Log {
  /** The latest of each topic, logged or suppressed. */
  readonly errors = new Map<string, { text: string; at: number }>();
  readonly #notices = new Map<string, LoggedNotice[]>();
  readonly #logger: Logger;
  readonly #topics = new Map<string, { since: number; lines: number; suppressed: number }>();

  constructor(level: Level, destination: { write(line: string): void }) {
    const formatters = { level: (label: string) => ({ level: label }) };
    this.#logger = pino({ level, formatters, timestamp: stdTimeFunctions.isoTime }, destination);
  }

  /** The latest of each action, reason and exporter. */
  get notices(): LoggedNotice[] {
    return [...this.#notices.values()].flat();
  }

  /** For what happens once in a run. */
  once(level: Level, text: string, fields: object = {}): void {
    this.#logger[level](fields, '%s', text);
  }

  /** `topic` must come from a fixed set. */
  limited(level: Level, topic: string, text: string, fields: object = {}): void {
    const now = Date.now();
    if (level === 'error') this.errors.set(topic, { text, at: now });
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

  notice(notice: Notice): void {
    const { action, reason, possible = NOTICE_ACTIONS[action], message, exporter, lost, start, end } = notice;
    const topic = `${action} ${reason}`;
    const others = (this.#notices.get(topic) ?? []).filter((other) => other.exporter !== exporter?.address);
    const latest = { action, reason, possible, exporter: exporter?.address, message, end: end - (notice.skewMs ?? 0) };
    this.#notices.set(topic, [...others.slice(1 - EXPORTERS_KEPT), latest]);
    const window = { start: new Date(start).toISOString(), end: new Date(end).toISOString() };
    // A topic of its own, or a standby's lines could suppress an active unit's.
    const standby = action === 'exporter-silent' && !possible;
    this.limited(standby ? 'info' : 'warn', standby ? 'standby' : topic, message, {
      action,
      reason,
      exporter: exporter?.address,
      lost,
      ...window,
    });
  }
}
