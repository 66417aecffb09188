import { all, among, any, atLeast, atMost, type Field, type Filter, is, isExactly, lacks } from '../reader/filter.ts';
import type { LogRecord } from '../reader/record.ts';
import type { Question } from './question.ts';

/** Whether a record covers the port asked about, or only might, since it does not give all its ports. */
export type PortMatch = 'sure' | 'maybe';

const ICMP = '1';
const ICMPV6 = '58';
const PORTED = [undefined, '6', '17'];
/** RFC 8158's and its draft's BIB events, whose ports are optional. Other bindings without one are of an address. */
const BIB_CODES = /^([6-9]|1[01])$/;

/** Undefined for all protocols. NAT64 may log the ICMP that the internet saw as the ICMPv6 that it was inside. */
export function protocolOf({ protocol }: { readonly protocol?: string | number | undefined }): string | undefined {
  const number = String(protocol ?? 0);
  return number === '0' ? undefined : number === ICMPV6 ? ICMP : number;
}

/** Those on which the question's port may have been in use. */
export function protocolsOf(question: Question): string[] {
  const asked = protocolOf(question);
  return asked === undefined ? ['6', '17'] : [asked];
}

/** TCP and UDP have no port 0, so there it stands for "not given". */
export function portOf(record: LogRecord): number | undefined {
  if (record.portStart !== undefined) return undefined;
  return record.port === 0 && PORTED.includes(protocolOf(record)) ? undefined : record.port;
}

/** Undefined unless it is logged in full: one port can serve two subscribers towards two ports of one server. */
export function farEndOf(record: LogRecord): string | undefined {
  return record.farEnds[0]?.port || !PORTED.includes(protocolOf(record)) ? record.remote : undefined;
}

export function isWholeAddress(record: LogRecord): boolean {
  const portless = portOf(record) === undefined && record.portStart === undefined && !record.insidePort;
  return portless && record.action.startsWith('binding-') && !BIB_CODES.test(record.code ?? '');
}

export function matchOnPort(record: LogRecord, port: number): PortMatch | undefined {
  const { portStart, portEnd, portStep = 1 } = record;
  if (portStart !== undefined) {
    if (port < portStart || port > (portEnd ?? port) || (port - portStart) % portStep !== 0) return undefined;
    return portEnd !== undefined || port === portStart ? 'sure' : 'maybe';
  }
  const own = portOf(record);
  if (own !== undefined) return own === port ? 'sure' : undefined;
  return isWholeAddress(record) ? 'sure' : 'maybe';
}

export function portMatchOf(record: LogRecord, question: Question): PortMatch | undefined {
  if (record.publicIp !== question.ip || differ(record.publicVrf, question.publicVrf)) return undefined;
  if (differ(protocolOf(record), protocolOf(question))) return undefined;
  return question.port === undefined ? 'sure' : matchOnPort(record, question.port);
}

/** Both are known, and they are not the same. */
export function differ<Value>(a: Value | undefined, b: Value | undefined): boolean {
  return a !== undefined && b !== undefined && a !== b;
}

/** Finds every record that matches the port, and few others. */
export function portFilter(question: Question): Filter {
  const { ip, port, publicVrf } = question;
  const protocol = protocolOf(question);
  const orAbsent = (field: Field, filter: Filter): Filter => any(filter, lacks(field));
  const blockOrUnknown = (asked: number): Filter =>
    all(
      orAbsent('portStart', atMost('portStart', asked)),
      orAbsent('portEnd', atLeast('portEnd', asked)),
      lacks('port'),
    );
  return all(
    is('publicIp', ip),
    port === undefined ? undefined : any(among('port', [port, 0]), blockOrUnknown(port), inBlock(port)),
    protocol === undefined
      ? undefined
      : orAbsent('protocol', among('protocol', [protocol, '0', ...(protocol === ICMP ? [ICMPV6] : [])])),
    publicVrf === undefined ? undefined : orAbsent('publicVrf', among('publicVrf', [publicVrf])),
  );
}

/** A block may carry a port as well: that of the session that opened it. */
function inBlock(port: number): Filter {
  return all(atMost('portStart', port), atLeast('portEnd', port));
}

const PORT_SET_FIELDS = ['protocol', 'publicVrf', 'port', 'portStart', 'portEnd', 'portStep'] as const;

/** Records of one port set are about the very same ports. */
export function portSetOf(record: LogRecord): string {
  return PORT_SET_FIELDS.map((field) => record[field]).join(' ');
}

export function portSetFilter(record: LogRecord): Filter {
  return all(...PORT_SET_FIELDS.map((field) => isExactly(field, record[field])));
}
