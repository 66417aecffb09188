import type { NatEvent } from '../decode/nat/event.ts';

export const SESSION_ACTIONS = ['session-created', 'session-deleted'] as const;

/** Only sessions are packed. */
export function isSession(action: string): boolean {
  return action === 'session-created' || action === 'session-deleted';
}

/** A sort of record. A pack lists those that it has, so that questions about what is logged need not open it. */
export interface Kind {
  readonly action: NatEvent['action'];
  readonly direction: NatEvent['direction'];
  /** Whether it gives its session's start. */
  readonly started: boolean;
}

export const KINDS: readonly Kind[] = SESSION_ACTIONS.flatMap((action) =>
  (['outbound', 'inbound', undefined] as const).flatMap((direction) =>
    [false, true].map((started) => ({ action, direction, started })),
  ),
);

/** As in `deleted-outbound-start`. */
export function kindName({ action, direction, started }: Kind): string {
  return [action.replace('session-', ''), direction, started && 'start'].filter(Boolean).join('-');
}
