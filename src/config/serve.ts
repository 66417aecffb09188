import { DAY_MS } from '../values/time/units.ts';
import { parseEndpoint } from './endpoint.ts';
import { duration, integer, list, network, parsed, size, text } from './values.ts';

const http = parsed('HOST:PORT, such as 127.0.0.1:8739', (value) => parseEndpoint(value, { host: '127.0.0.1' }));

const pageUrl = parsed('a URL such as https://cgnat.example.net, with no password or query in it', (value) => {
  const url = URL.canParse(value) ? new URL(value) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password || url.search) return undefined;
  // The path goes into a cookie and into the dashboards' templates.
  return /^[\w./~%-]*$/.test(url.pathname) ? url.origin + url.pathname.replace(/\/*$/, '/') : undefined;
});

const upToADay = duration.refine((ms) => ms > 0 && ms <= DAY_MS, 'must be more than 0 and at most 1d');

export const serveSettings = {
  http: http.prefault('127.0.0.1:8739').describe('Where `serve` listens. Port 0 takes a free port.'),
  http_cert_file: text.optional().describe('The certificate chain (PEM) with which it speaks HTTPS.'),
  http_key_file: text.optional().describe('Its private key (PEM).'),
  behind_proxy: list(network)
    .prefault([])
    .describe('The addresses or networks of the proxy that speaks HTTPS for it. Nobody else may then connect.'),
  serve_url: pageUrl
    .optional()
    .describe('The URL at which people open the page. `setup` links the dashboards to it, and `serve` answers to it.'),
  session_timeout: upToADay
    .prefault('30m')
    .describe('A sign-in ends after this long unused, and after 12 hours in any case.'),
  answer_timeout: upToADay.prefault('60s').describe('How long a lookup, history or coverage report may take.'),
  max_questions: integer(1, 1000)
    .prefault(16)
    .describe('How many of those are worked on at once. Sixteen times as many may wait.'),
  max_upload: size
    .refine((bytes) => bytes >= 1024 && bytes <= 128 * 2 ** 20, 'must be from 1kb to 128mb')
    .prefault('16mb')
    .describe("The size of one batch's files. Unpacked, they may come to eight times as much."),
  max_batch_rows: integer(1).prefault(50_000).describe('The requests in one batch.'),
};
