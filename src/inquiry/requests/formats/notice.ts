import type { Refusal } from '../../../values/refusal.ts';
import { type Asked, questionFrom } from '../ask.ts';
import { type Format, type ReadOptions, type Request, type RequestTable, refusalOf } from '../request.ts';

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

export const NOTICE_HEADER = ['reference', 'ip', 'port', 'transport', 'time', 'destination', 'destination_port'];

export function noticeTable(
  { format, columns, notices }: Notices,
  file: string,
  { rules, defaults }: ReadOptions,
): RequestTable {
  const requests = notices.map((notice, index): Request => {
    const { reference, address, port, protocol, time, destination, destinationPort, refusal } = notice;
    const cells = [reference, address, port, protocol, time, destination, destinationPort].map((cell) => cell ?? '');
    const row = { line: notice.line ?? index + 1, cells };
    try {
      return refusal ? { ...row, refusal } : { ...row, question: questionFrom(notice, rules, defaults) };
    } catch (error) {
      return { ...row, refusal: refusalOf(error) };
    }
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
  return text.replace(/^(?:> ?)+/gm, '').replace(/^- (?=-)/gm, '');
}
