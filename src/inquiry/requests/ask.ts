import type { Row } from '../../values/csv/rows.ts';
import { Refusal } from '../../values/refusal.ts';
import type { Context } from '../../values/time/parse.ts';
import { parsePeriod, parseWhen } from '../../values/time/period.ts';
import type { TimeRules } from '../../values/time/rules.ts';
import type { Question } from '../holdings/question.ts';
import { destinationOf, parsePort, parseProtocol, parseTarget, requirePast } from '../holdings/question.ts';
import { type Defaults, type ReadOptions, type Request, refusalOf } from './request.ts';

/** One request in the requester's words, wherever they stood: flags, a form, a row or a notice. */
export interface Asked {
  /** It may hold the port. */
  readonly address?: string | undefined;
  readonly port?: string | undefined;
  readonly protocol?: string | undefined;
  /** It may be a period. */
  readonly time?: string | undefined;
  readonly until?: string | undefined;
  /** These narrow nothing unless they are an address and a port. */
  readonly destination?: string | undefined;
  readonly destinationPort?: string | undefined;
  /** Where each time stood. */
  readonly context?: Context;
  readonly untilContext?: Context;
  /** A person chose these values from a draft. */
  readonly confirmed?: boolean | undefined;
}

export const PRIVATE = /^(10|127|192\.168|172\.(1[6-9]|2\d|3[01]))\.|^(::1$|f[cde])/;
/** Senders also put "SSH" or "BitTorrent" there, which narrows nothing. */
const TRANSPORT = /^(?:tcp|udp|icmp(?:v?6)?|ipv6-icmp|sctp|gre|esp|any|all|\*|tcp\/udp|[1-9]\d?\d?)$/i;

/** A row of a batch. `ask` may refuse too. */
export function requestFrom(row: Row, ask: () => Asked, { rules, defaults }: ReadOptions): Request {
  try {
    const asked = ask();
    const question = questionFrom(
      {
        ...asked,
        // Senders write 0 for a port that they do not know.
        port: /^0+([.,]0+)?$/.test(asked.port ?? '') ? undefined : asked.port,
        address: asked.address?.replace(/(?<=\.\d+|\]):0$/, ''),
        protocol: TRANSPORT.test(asked.protocol ?? '') ? asked.protocol : undefined,
        // A server that logs a private address of its own is not known by it to the NAT.
        destination: PRIVATE.test(asked.destination ?? '') ? undefined : asked.destination,
      },
      rules,
      defaults,
    );
    return { ...row, question };
  } catch (error) {
    return { ...row, refusal: refusalOf(error) };
  }
}

/** The question, or a `Refusal`. */
export function questionFrom(asked: Asked, rules: TimeRules, defaults: Defaults): Question {
  const { address, time, until, protocol, context, untilContext } = asked;
  if (address === undefined) throw new Refusal('the request has no address', { field: 'address', code: 'missing' });
  const target = parseTarget(address);
  const port = asked.port === undefined ? target.port : parsePort(asked.port);
  if (target.port !== undefined && target.port !== port) {
    throw new Refusal(`the request has two ports, ${target.port} and ${port}; ask which is the source port`, {
      field: 'port',
      code: 'several',
      choices: [String(target.port), String(port)],
    });
  }
  if (time === undefined) throw new Refusal('the request has no time', { field: 'time', code: 'missing' });
  const shown = (text: string, { half }: Context = {}): string => (half ? `${text} ${half.toUpperCase()}` : text);
  return requirePast({
    ...defaults,
    ip: target.ip,
    port,
    ...(asked.confirmed && { confirmed: true }),
    protocol: protocol === undefined ? defaults.protocol : parseProtocol(protocol),
    destination: destinationOf(asked.destination, asked.destinationPort) ?? defaults.destination,
    ...(until === undefined ? parseWhen(time, rules, context) : parsePeriod(time, until, rules, context, untilContext)),
    asked: shown(time, context) + (until === undefined ? '' : ` to ${shown(until, untilContext ?? context)}`),
  });
}
