import { CLOSING_ACTIONS, type NatEvent, NOT_UNDERSTOOD } from '../decode/nat/event.ts';
import { streamOf } from './streams.ts';

export interface Categorisation {
  readonly kind: string;
  readonly category: string[];
  readonly type: string[];
  readonly outcome?: string;
}

/** ECS expects start, end, denied and info under `network`, and keeps `connection` for what has two ends. */
export function categorise(action: NatEvent['action']): Categorisation {
  const network = { kind: 'event', category: ['network'] };
  if (action === NOT_UNDERSTOOD || action === 'threshold-reached') return { ...network, type: ['info'] };
  if (streamOf(action) === 'failure') return { ...network, type: ['denied'], outcome: 'failure' };
  const edge = (CLOSING_ACTIONS as readonly string[]).includes(action) ? 'end' : 'start';
  return { ...network, type: action.startsWith('session-') ? ['connection', edge] : [edge], outcome: 'success' };
}
