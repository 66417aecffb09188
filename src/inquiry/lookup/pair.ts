import { CLOSING_ACTIONS, OPENING_ACTIONS } from '../../decode/nat/event.ts';
import type { LogRecord } from '../search/record.ts';
import { farEndOf } from './port-match.ts';

/** A create, a delete, or both, of one session, binding or block. */
export interface Pair {
  opening?: LogRecord;
  closing?: LogRecord;
  /** When the same was created again, with no delete in between. */
  renewedAt?: number;
  /** The create is the same as one in another message, so it may be that one again. */
  perhapsResent?: boolean;
}

export type Kind = 'session' | 'binding' | 'port-block';

/** A create's time and its delete's start may be stamped apart, or one of them only to the second. */
export const START_SLACK_MS = 2000;

export const isOpening = ({ action }: LogRecord): boolean => (OPENING_ACTIONS as readonly string[]).includes(action);
export const isClosing = ({ action }: LogRecord): boolean => (CLOSING_ACTIONS as readonly string[]).includes(action);

export function kindOf({ action }: LogRecord): Kind {
  return action.slice(0, action.lastIndexOf('-')) as Kind;
}

export function subscriberOf({ subscriberIp, vrf, realm }: LogRecord): string {
  return `${subscriberIp} ${vrf ?? ''} ${realm ?? ''}`;
}

/** The record names something of which there can be only one at a time. A session needs its far end for that. */
export function isIdentified(record: LogRecord): boolean {
  return kindOf(record) !== 'session' || farEndOf(record) !== undefined;
}
