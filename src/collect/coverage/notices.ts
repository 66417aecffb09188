import type { Filling, Gap } from '../../decode/wire/holes.ts';
import type { Notice } from '../../ecs/notice.ts';

type Stream = NonNullable<Notice['exporter']>;
type Window = Pick<Notice, 'start' | 'end'>;

export function gapNotice(exporter: Stream, gap: Gap, window: Window, reason?: 'new-port'): Notice {
  const remedy = reason ? 'it came back on a new port or connection' : 'check the network and the socket buffer';
  return {
    action: 'sequence-gap',
    reason,
    message: `${gap.unit} that the exporter numbered never arrived (${gap.missing}); ${remedy}`,
    ...window,
    exporter,
    lost: { [gap.unit]: gap.missing },
    key: `${nameOf(exporter)} ${gap.start} ${gap.firstSequence}`,
  };
}

export function unnumberedNotice(exporter: Stream, window: Window): Notice {
  return {
    action: 'sequence-gap',
    reason: 'unnumbered',
    message: "this stream does not number its messages, as the exporter's others do, so a loss in it would not show",
    ...window,
    exporter,
    key: `unnumbered ${nameOf(exporter)} ${window.end}`,
  };
}

/** A stored notice cannot be changed, so this one's negative count takes it back. */
export function lateNotice(exporter: Stream, { gap }: Filling): Notice {
  return {
    action: 'sequence-gap',
    reason: 'arrived-late',
    possible: false,
    message: `${gap.unit} that were reported lost have arrived after all (${gap.missing})`,
    start: gap.start,
    end: gap.end,
    exporter,
    lost: { [gap.unit]: -gap.missing },
    key: `late ${nameOf(exporter)} ${gap.start} ${gap.firstSequence}`,
  };
}

/** The restart at `time`, and the window in which it may have cost records that no number accounts for. */
export function restartNotices(exporter: Stream, time: number, sequence: number, { start, end }: Window): Notice[] {
  const key = `${nameOf(exporter)} ${time} ${sequence}`;
  return [
    {
      action: 'exporter-restarted',
      message: 'the exporter started its sequence numbers again or gave a new boot time, as it does after a restart',
      start: time,
      end: time,
      exporter,
      key,
    },
    {
      action: 'sequence-gap',
      reason: 'restart',
      message: 'what the exporter had not sent when it stopped, and its first messages afterwards, may be missing',
      start: Math.min(start, end),
      end: Math.max(start, end),
      exporter,
      key: `restart ${key}`,
    },
  ];
}

export function skewNotice({ address, name }: Stream, skewMs: number, window: Window): Notice {
  const how = `${Math.round(Math.abs(skewMs) / 1000)} s ${skewMs > 0 ? 'ahead of' : 'behind'}`;
  return {
    action: 'clock-skewed',
    message: `the exporter's clock is ${how} the collector's, so a lookup may name the wrong subscriber; check NTP on both`,
    ...window,
    exporter: { address, name },
    skewMs,
    key: `${address} ${window.start} ${window.end}`,
  };
}

function nameOf({ address, port, domain }: Stream): string {
  return `${address} ${port} ${domain}`;
}
