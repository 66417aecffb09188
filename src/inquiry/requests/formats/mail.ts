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
const MAX_HTML_LENGTH = 4 * 2 ** 20;
const LIMITS = { maxNestingDepth: 20, maxPartCount: 500, maxHeadersSize: 1 << 19 };
const DECORATION = /^image\/|signature$|^application\/pgp-keys|vcard$|^message\/feedback-report/;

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
    body: mail.text?.trim() ? mail.text : await textOfHtml(mail.html ?? '', name),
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

/** What a reader sees of it, with tabs between a table's cells. */
export async function textOfHtml(html: string, name: string): Promise<string> {
  if (html.length > MAX_HTML_LENGTH) throw tooLarge(name, 'has more than 4 MiB of HTML');
  const { convert } = await import('html-to-text');
  const as = (format: string, ...selectors: string[]) =>
    selectors.map((selector) => ({ selector, format, options: { leadingLineBreaks: 1, trailingLineBreaks: 1 } }));
  return convert(html, {
    wordwrap: false,
    limits: { maxDepth: 200 },
    formatters: {
      cell(element, walk, builder) {
        walk(element.children, builder);
        builder.addLiteral('\t');
      },
    },
    selectors: [
      ...as('skip', 'head', 'img', 'xml', '[hidden]', '[style*="display:none" i]', '[style*="display: none" i]'),
      ...as('block', 'tr', 'p', 'li', 'ul', 'ol', 'h1', 'h2', 'h3', 'h4'),
      // Outlook puts a paragraph in each cell.
      ...as('inline', 'a', 'td > p', 'th > p'),
      ...as('cell', 'td', 'th'),
    ],
  });
}
