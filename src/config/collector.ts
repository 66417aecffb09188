import { HOUR_MS } from '../values/time/units.ts';
import { DEFAULT_METRICS, type Endpoint, type Listener, parseEndpoint } from './endpoint.ts';
import { duration, integer, list, network, oneOf, onOff, parsed, size, text } from './values.ts';

/** RFC 7011 10.1 and RFC 2866 3. */
const PORTS = { udp: 4739, tcp: 4739, tls: 4740, radius: 1813 };

const listener = parsed<Listener>(
  'udp://, tcp://, tls:// or radius:// and HOST:PORT, such as udp://[::]:4739',
  (value) => {
    const [, scheme, rest = ''] = /^(udp|tcp|tls|radius):\/\/(.+)$/i.exec(value) ?? [];
    const protocol = scheme?.toLowerCase() as Listener['protocol'] | undefined;
    const endpoint = protocol && parseEndpoint(rest, { host: '0.0.0.0', port: PORTS[protocol] });
    return endpoint && { protocol, ...endpoint };
  },
);

const metrics = parsed<Endpoint | 'off'>('HOST:PORT, such as 127.0.0.1:9739, or off', (value) =>
  value === 'off' || value === 'false' ? 'off' : parseEndpoint(value, { host: DEFAULT_METRICS.host }),
);

const sizeFrom64kb = size.refine((bytes) => bytes >= 64 * 1024, 'must be 64kb or more');

export const collectorSettings = {
  listen: list(listener)
    .refine((listeners) => listeners.length > 0, 'must name at least one address')
    .prefault('udp://0.0.0.0:4739')
    .describe(
      'Where to receive: `udp://`, `tcp://` or `tls://` addresses, and `radius://` for accounting. Port 0 takes a free port.',
    ),
  allow: list(network).prefault([]).describe('The networks that exporters may send from. If empty, anyone may.'),
  listen_cert_file: text.optional().describe('The certificate chain (PEM) of `tls://` listeners.'),
  listen_key_file: text.optional().describe('Its private key (PEM).'),
  listen_ca_file: text
    .optional()
    .describe('If set, a `tls://` exporter must show a certificate signed by an authority in this file (PEM).'),
  max_connections: integer(1).prefault(4096).describe('TCP and TLS connections; one address may hold half of them.'),
  socket_buffer: sizeFrom64kb
    .refine((bytes) => bytes < 2 ** 30, 'must be under 1gb')
    .prefault('16mb')
    .describe("Each UDP listener's receive buffer. Linux caps it at `net.core.rmem_max`."),
  data_dir: text
    .prefault('./cgnat-data')
    .describe('The folder of the journal, the checkpoint, dead letters and the key that seals.'),
  journal_size: sizeFrom64kb
    .prefault('10gb')
    .describe('The most that the journal holds. Dead letters and undecoded data may each take as much again.'),
  bulk_size: sizeFrom64kb
    .refine((bytes) => bytes <= 100 * 2 ** 20, 'must be 100mb or less')
    .prefault('4mb')
    .describe('The size of one bulk request, before compression.'),
  bulk_concurrency: integer(1, 64).prefault(4).describe('Bulk requests under way at once.'),
  pack_period: duration
    .refine((ms) => ms >= 1000 && ms <= HOUR_MS, 'must be from 1s to 1h')
    .optional()
    .describe('How long sessions are gathered for a pack. Unset: 60s, or 30s where documents are written too.'),
  hold_refused: onOff
    .prefault(true)
    .describe(
      'While the cluster refuses nearly all documents, keep them in the journal. Off: they become dead letters.',
    ),
  shutdown_timeout: duration.prefault('8s').describe('How long the collector goes on delivering after SIGTERM.'),
  exporter_silence: duration
    .refine((ms) => ms === 0 || ms >= 1000, 'must be 1s or more, or 0')
    .prefault('5m')
    .describe('An exporter that sends nothing for this long is reported as silent. 0 turns that off.'),
  metrics: metrics
    .optional()
    .describe('Where `/metrics`, `/healthz` and `/readyz` are served, or `off`. Unset: 127.0.0.1:9739 if it is free.'),
  log_level: oneOf(['info', 'warn', 'error']).prefault('info').describe('The least that the collector logs.'),
};
