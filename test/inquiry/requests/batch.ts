import { readRequests } from '../../../src/inquiry/requests/read.ts';
import { timeRules } from '../../../src/values/time/rules.ts';

export const T = '2026-03-25T14:15:07Z';
export const EXPECTED = '203.0.113.7 40123 2026-03-25T14:15:07.000Z';
export const PLAIN = `ip,port,time\n203.0.113.7,40123,${T}\n`;

export function mail(body, attachments = {}) {
  const parts = Object.entries(attachments).map(
    ([name, content]) =>
      `--b\r\nContent-Type: application/octet-stream; name="${name}"\r\nContent-Transfer-Encoding: base64\r\n\r\n${Buffer.from(content).toString('base64')}\r\n`,
  );
  return `Received: from mx ([192.0.2.9]:25); Wed, 1 Apr 2026 09:00:00 +0200\r\nFrom: desk@example.org\r\nDate: Wed, 1 Apr 2026 09:00:00 +0200\r\nSubject: Abuse\r\nContent-Type: multipart/mixed; boundary=b\r\n\r\n--b\r\nContent-Type: text/plain; charset=utf-8\r\n\r\n${body}\r\n${parts.join('')}--b--\r\n`;
}

export function optionsOf({ zone, order, readAs, year, ...rest }: Record<string, never> = {}) {
  return {
    rules: {
      ...timeRules(
        { zone: '--timezone', order: '--date-order', readAs: '--read-as', year: '--year' },
        zone,
        order,
        readAs,
      ),
      year,
    },
    defaults: { toleranceMs: 0 },
    names: { column: '--column', encoding: '--encoding' },
    ...rest,
  };
}

/** `rows` has each question in short, or why there is none. */
export function summary({ tables, warnings }) {
  const requests = tables.flatMap((table) => table.requests);
  const iso = (time) => (time ? ` ${new Date(time.at).toISOString()}` : '');
  const rows = requests.map(
    ({ question, refusal }) =>
      refusal?.message ?? `${question.ip} ${question.port}${iso(question.time)}${iso(question.until)}`,
  );
  return { tables, requests, rows, warnings };
}

export async function read(content, { name = 'requests.csv', ...options } = {}) {
  return summary(await readRequests([{ name, bytes: Buffer.from(content) }], optionsOf(options)));
}

/** Why the file or its first row was refused; or the rows, if neither was. */
export function groundsOf(content, options?) {
  return read(content, options).then(
    ({ requests, rows }) => requests[0]?.refusal?.grounds ?? rows,
    (error) => error.grounds ?? error,
  );
}
