import PostalMime from 'postal-mime';
import { messageOf } from '../../../errors.ts';
import { damaged, tooLarge } from '../../../values/allowance.ts';
import type { RequestFile } from '../request.ts';
import type { Notices } from './notice.ts';

export interface Mail {
  readonly subject: string;
  readonly body: string;
  readonly attachments: readonly RequestFile[];
  /** If it is a report of spam. Its attachment is then the spam, in which nothing can be believed. */
  readonly feedback: Notices | undefined;
}

const MAX_MAIL_BYTES = 40 * 2 ** 20;
const LIMITS = { maxNestingDepth: 20, maxPartCount: 500, maxHeadersSize: 1 << 19 };
const DECORATION = /^image\/|signature$|^application\/pgp-keys|vcard$|^message\/feedback-report/;
const ENTITIES: Readonly<Record<string, string>> = { lt: '<', gt: '>', amp: '&', quot: '"', nbsp: ' ' };

/** Its own headers give no address and no time: they are the sender's, and of the sending. */
export async function readMail(bytes: Buffer, name: string): Promise<Mail> {
  if (bytes.length > MAX_MAIL_BYTES) throw tooLarge(name, 'is an e-mail of more than 40 MiB');
  const mail = await PostalMime.parse(bytes, { ...LIMITS, forceRfc822Attachments: true }).catch((error: unknown) => {
    const excess = error instanceof Error && 'code' in error && String(error.code).startsWith('EMAX');
    throw excess
      ? tooLarge(name, 'has too many parts or headers, or is nested too deeply')
      : damaged(name, messageOf(error));
  });
  const report = mail.attachments.find(({ mimeType }) => mimeType === 'message/feedback-report');
  return {
    feedback: report && feedbackOf(bytesOf(report.content).toString()),
    subject: mail.subject ?? '',
    body: mail.text ?? textOf(mail.html ?? ''),
    attachments: mail.attachments
      .filter(({ mimeType }) => !DECORATION.test(mimeType))
      .map(({ filename, content }, index) => ({
        name: filename ?? `part ${index + 1}`,
        bytes: bytesOf(content),
      })),
  };
}

function bytesOf(content: string | ArrayBuffer | Uint8Array): Buffer {
  return typeof content === 'string' ? Buffer.from(content) : Buffer.from(new Uint8Array(content));
}

/** The fields of RFC 5965 and RFC 6692. XARF travels in the same envelope, with its facts in an attachment. */
function feedbackOf(text: string): Notices | undefined {
  const field = (name: string): string | undefined => new RegExp(`^(?:${name}):(.+)`, 'im').exec(text)?.[1]?.trim();
  if (field('Feedback-Type')?.toLowerCase() === 'xarf') return undefined;
  return {
    format: 'arf',
    columns: { address: 'Source-IP', port: 'Source-Port', time: 'Arrival-Date' },
    notices: [{ address: field('Source-IP'), port: field('Source-Port'), time: field('Arrival-Date|Received-Date') }],
  };
}

/** Enough of HTML to find the lines and cells of a notice. */
function textOf(html: string): string {
  return html
    .replace(/\s+/g, ' ')
    .replace(/<(br|\/p|\/div|\/tr|\/li|\/h\d)\b[^<>]*>/gi, '\n')
    .replace(/<\/t[dh]>/gi, '\t')
    .replace(/<[^<>]*>/g, '')
    .replace(/&(lt|gt|amp|quot|nbsp);|&#(\d{1,5});/g, (_, entity?: string, code?: string) =>
      entity ? (ENTITIES[entity] as string) : String.fromCharCode(Number(code)),
    );
}
