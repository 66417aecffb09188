import type { Refusal } from '../../../values/refusal.ts';
import { type Asked, requestFrom } from '../ask.ts';
import type { Desk, Format, Request, RequestTable } from '../request.ts';

/** One report that is no table. */
export interface Notice extends Asked {
  /** The sender's own number for it. */
  readonly reference?: string | undefined;
  readonly line?: number;
  readonly refusal?: Refusal;
}

export interface Notices {
  readonly format: Format;
  /** The fields that were read. */
  readonly columns: RequestTable['columns'];
  readonly notices: readonly Notice[];
}

const NOTICE_HEADER = ['reference', 'ip', 'port', 'transport', 'time', 'destination', 'destination_port'];

export function noticeTable({ format, columns, notices }: Notices, file: string, desk: Desk): RequestTable {
  desk.allowance.spendRows(notices.length, file);
  const requests = notices.map((notice, index): Request => {
    const { reference, address, port, protocol, time, destination, destinationPort, refusal } = notice;
    const cells = [reference, address, port, protocol, time, destination, destinationPort].map((cell) => cell ?? '');
    const row = { line: notice.line ?? index + 1, cells };
    return refusal ? { ...row, refusal } : requestFrom(row, () => notice, desk);
  });
  return { file, format, header: NOTICE_HEADER, columns, requests };
}

/** A parsed value as a field's text. What is of the wrong type is shown, so that it is refused and not dropped. */
export function fieldText(value: unknown): string | undefined {
  if (value === undefined || value === null) return undefined;
  return (typeof value === 'object' ? (Array.isArray(value) ? '[…]' : '{…}') : String(value)).trim() || undefined;
}

/** A forwarded or PGP-signed text without the marks before its lines (RFC 4880 7.1). */
export function unquoted(text: string): string {
  return text.replace(/^(?: {0,8}>)+ ?/gm, '').replace(/^- (?=-)/gm, '');
}
