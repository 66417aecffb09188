import { protocolNumber } from '../../ecs/protocols.ts';
import { canonicalAddress } from '../../values/address/address.ts';
import { Refusal } from '../../values/refusal.ts';
import { iso, type Time } from '../../values/time/parse.ts';
import { DAY_MS } from '../../values/time/units.ts';
import { measurable, type Period, type Skew, stamped, widened } from '../reader/period.ts';

/** Who had this address, and perhaps port, at this time? */
export interface Question {
  readonly ip: string;
  readonly port?: number | undefined;
  /** IANA's number. */
  readonly protocol?: number | undefined;
  readonly publicVrf?: number | undefined;
  /** The far end, where the requester knows it. */
  readonly destination?: { readonly ip: string; readonly port?: number | undefined } | undefined;
  readonly time: Time;
  /** The last time of a period. */
  readonly until?: Time | undefined;
  /** The time or period as the requester wrote it. */
  readonly asked: string;
  /** A person chose its values from a text in no known layout. */
  readonly confirmed?: true;
  readonly toleranceMs: number;
  /** Of the NAT's clock, once that is known. */
  readonly skew?: Skew | undefined;
}

const SPAN_MS = { millisecond: 1, second: 1000, minute: 60_000, day: DAY_MS } as const;

/** A time stands for all of its last unit: a server that logs 10:15:07 saw it at any moment of that second. */
export function momentOf({ time, until = time }: Question): Period {
  return { from: time.at, to: until.at + SPAN_MS[until.precision] - 1 };
}

/** The times that the NAT may have given to it, within the tolerance. */
export function windowOf(question: Question): Period {
  return stamped(widened(momentOf(question), question.toleranceMs), question.skew);
}

/** What a holding must enclose: the moment, whichever clock was right. */
export function provingPeriod(question: Question): Period {
  return stamped(momentOf(question), question.skew && measurable(question.skew));
}

/** What the asker's own clock may be behind by. */
const CLOCK_SLACK_MS = 60_000;

/** Refuses a time that has not come: an open holding would seem to cover a mistyped year. */
export function requirePast(question: Question, now: number = Date.now()): Question {
  const { at } = question.until ?? question.time;
  if (at <= now + question.toleranceMs + CLOCK_SLACK_MS) return question;
  throw new Refusal(
    `the time "${question.asked}" is in the future (${iso(at)}); check its year, its date order and its zone`,
    { field: question.until ? 'until' : 'time', code: 'future' },
  );
}

/** `192.0.2.1`, `192.0.2.1:80`, `2001:db8::1` or `[2001:db8::1]:80`, with dots written `[.]` or not. */
export function parseTarget(text: string, field: 'address' | 'destination' = 'address'): Pick<Question, 'ip' | 'port'> {
  const plain = text.trim().replaceAll('[.]', '.');
  const [, host = plain, port] = /^\[(.+)\](?::(.+))?$/.exec(plain) ?? /^([^:]+?) ?: ?([^:]+)$/.exec(plain) ?? [];
  const ip = canonicalAddress(host);
  if (ip === undefined) {
    throw new Refusal(`"${text}" is no address; write it as in 203.0.113.7 or 203.0.113.7:40123`, {
      field,
      code: 'unreadable',
    });
  }
  return { ip, port: port === undefined ? undefined : parsePort(port, field === 'address' ? 'port' : field) };
}

export function parsePort(text: string, field: 'port' | 'destination' = 'port'): number {
  // A spreadsheet may group the thousands, or add decimals.
  const digits = text.replace(/^(\d\d?)[,.'\s’](\d{3})(?!\d)/, '$1$2').replace(/[.,]00?$/, '');
  if (/^\d{1,5}$/.test(digits) && Number(digits) <= 0xffff) return Number(digits);
  throw new Refusal(`the port "${text}" is not a number from 0 to 65535`, { field, code: 'unreadable' });
}

/** The far end that a request gives in passing. What is no address or port, such as a host's name, narrows nothing. */
export function destinationOf(address: string | undefined, port: string | undefined): Question['destination'] {
  const target = address === undefined ? undefined : unlessRefused(() => parseTarget(address));
  const own = port === undefined ? undefined : unlessRefused(() => parsePort(port));
  if (!target || target.ip === '0.0.0.0' || target.ip === '::') return undefined;
  const [agreed, other] = new Set([target.port, own].filter(Boolean));
  return { ip: target.ip, port: other === undefined ? agreed : undefined };
}

function unlessRefused<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof Refusal) return undefined;
    throw error;
  }
}

export function formatTarget({ ip, port }: Pick<Question, 'ip' | 'port'>): string {
  return port === undefined ? ip : `${ip.includes(':') ? `[${ip}]` : ip}:${port}`;
}

/** Undefined for "any". */
export function parseProtocol(text: string): number | undefined {
  const name = text.trim().toLowerCase();
  if (['any', 'all', '*', 'tcp/udp'].includes(name)) return undefined;
  const number = /^\d{1,3}$/.test(name) ? Number(name) : protocolNumber(name.replace(/^icmpv?6$/, 'ipv6-icmp'));
  if (number !== undefined && number >= 1 && number <= 255) return number;
  throw new Refusal(`the protocol "${text}" is unknown; give tcp, udp, icmp or an IANA number`, {
    field: 'protocol',
    code: 'unreadable',
    choices: ['tcp', 'udp', 'icmp'],
  });
}
