import { ACTIONS, type Action, FAILED_ACTIONS } from '../../decode/nat/event.ts';
import { parseAddress } from '../../values/address/address.ts';
import { contains, parseNetwork } from '../../values/address/network.ts';
import { Refusal } from '../../values/refusal.ts';
import { parsePort, parseTarget } from '../holdings/question.ts';
import type { LogRecord } from '../reader/record.ts';

// Which of a subscriber's records a history is about.

const named = (pattern: RegExp): Action[] => ACTIONS.filter((action) => pattern.test(action));

const KINDS: ReadonlyMap<string, readonly Action[]> = new Map<string, readonly Action[]>([
  ['translation', named(/-(created|deleted|allocated|released)$/)],
  ['session', named(/^session-(created|deleted)$/)],
  ['binding', named(/^binding-/)],
  ['block', named(/^port-block-/)],
  ['failure', FAILED_ACTIONS],
  ['quota', named(/quota-exceeded$/)],
  ['threshold', named(/^threshold-/)],
]);

export const KIND_NAMES = [...KINDS.keys()].join(', ');

/** Each text is a list of kinds, or of `event.action`s. */
export function actionsOf(texts: readonly string[]): Action[] {
  const actions = texts
    .flatMap((text) => text.split(','))
    .flatMap((word) => {
      const name = word.trim().toLowerCase();
      const own = KINDS.get(name.replace(/s$/, '')) ?? ACTIONS.filter((action) => action === name);
      if (own.length > 0) return own;
      throw new Refusal(`the kind "${word}" is unknown; give ${KIND_NAMES}, or an event such as session-created`, {
        field: 'kind',
        code: 'unreadable',
      });
    });
  return [...new Set(actions)];
}

/** An address or a prefix, a port, or both. With NAT64 either form of the address matches. */
export function farEndTest(text: string): (record: LogRecord) => boolean {
  const [, onlyPort] = /^\*?:?(\d+)$/.exec(text.trim()) ?? [];
  const prefix = parseNetwork(text.trim());
  if (text.includes('/') && !prefix) {
    const message = `"${text}" is no prefix; write it as in 198.51.100.0/24, with no port`;
    throw new Refusal(message, { field: 'destination', code: 'unreadable' });
  }
  const asked = onlyPort || prefix ? undefined : parseTarget(text, 'destination');
  const network = asked ? parseNetwork(asked.ip) : prefix;
  const port = onlyPort ? parsePort(onlyPort, 'destination') : asked?.port;
  return ({ farEnds }) =>
    farEnds.some((end) => {
      const address = parseAddress(end.ip ?? '');
      const there = !network || (address !== undefined && contains(network, address));
      return there && (port === undefined || end.port === port);
    });
}
