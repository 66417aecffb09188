import type { Notice } from '../../ecs/notice.ts';

/** What the collector can find wrong in its own files, with the sentence that tells an operator. */
export const DAMAGE_REASONS = {
  'journal-torn': 'the last write to a journal segment was cut short, as happens in a crash',
  'journal-damaged':
    'part of the journal is damaged or missing; check the disk, and that nothing else changes its files',
  'checkpoint-damaged':
    'the checkpoint is damaged or missing, so the templates and the data that waited for one are gone; check the disk',
  'decoder-failed': 'a message made the decoder fail, which is a bug in cgnat; please report it with the log',
} as const;

export type DamageReason = keyof typeof DAMAGE_REASONS;

export interface Damaged {
  readonly reason: DamageReason;
  readonly position: number;
  readonly bytes?: number;
}

/** `start` and `end` are the times of the sound entries around it. */
export function damageNotice({ reason, position, bytes }: Damaged, start: number, end: number): Notice {
  const message = `data was discarded: ${DAMAGE_REASONS[reason]}`;
  const window = { start: Math.min(start, end) - 1000, end: Math.max(start, end) };
  return {
    action: 'data-discarded',
    reason,
    message,
    ...window,
    lost: { bytes },
    key: `${reason} ${position} ${start}`,
  };
}
