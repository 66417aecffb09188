import type { z } from 'zod';
import { DAY_MS } from '../values/time/units.ts';
import { duration, list, onOff, parseDuration, parsed, text } from './values.ts';

const nodeUrl = parsed('a URL such as https://es.example.net:9200', (value) => {
  const url = URL.canParse(value) ? new URL(value) : undefined;
  return url && /^https?:$/.test(url.protocol) && !url.search && !url.hash ? url.href : undefined;
});

// "6m" would be six minutes, and whoever types it as a retention means six months.
const retention = parsed('a period such as 180d, 52w or 1y, or "forever"; give months in days', (value) =>
  value === 'forever' ? Number.POSITIVE_INFINITY : (/\d ?[shdwy]$/.test(value) && parseDuration(value)) || undefined,
);

const documentsFor = parsed('a period such as 14d, 0 for no documents, or "forever"', (value) =>
  value === '0' || /^0 ?[shdwy]$/.test(value) ? 0 : retention.safeParse(value).data,
);

function countOrAuto(min: number, max: number): z.ZodType<number | 'auto', string | number | boolean> {
  const fits = (value: string): boolean => /^\d+$/.test(value) && Number(value) >= min && Number(value) <= max;
  return parsed(`a whole number from ${min} to ${max}, or "auto"`, (value) =>
    value === 'auto' ? value : fits(value) ? Number(value) : undefined,
  );
}

export const clusterSettings = {
  url: list(nodeUrl).optional().describe('The URL of a node, with any path prefix, or of several.'),
  username: text.optional().describe('The account, for basic authentication.'),
  password: text.optional().describe('Its password.'),
  password_file: text.optional().describe('A file that holds the password.'),
  api_key: text.optional().describe('An Elasticsearch API key, encoded or as `id:key`, in place of an account.'),
  api_key_file: text.optional().describe('A file that holds the API key.'),
  ca_file: text.optional().describe("The certificate authority (PEM) that signed the cluster's certificate."),
  client_cert_file: text.optional().describe('A client certificate (PEM) to show the cluster.'),
  client_key_file: text.optional().describe("That certificate's private key (PEM, not encrypted)."),
  verify_certificate: onOff.prefault(true).describe("Check the cluster's certificate. Turn it off only for a trial."),
  gzip: onOff.prefault(false).describe('Compress bulk requests: far less traffic, for more CPU at both ends.'),
  request_timeout: duration
    .refine((ms) => ms > 0 && ms <= DAY_MS, 'must be more than 0 and at most 1d')
    .prefault('60s')
    .describe('How long one request to the cluster may take.'),
  retention: retention
    .optional()
    .describe('The least time for which records are kept, or `forever`. Only `setup` applies it.'),
  retention_max: retention
    .optional()
    .describe(
      'The latest by which every record must be gone, or `forever`. `setup` applies it, and keeps it for `doctor` and `verify`.',
    ),
  archive: onOff
    .optional()
    .describe('Keep sessions as compact packs too. Only `setup` applies it; the cluster records it.'),
  documents_for: documentsFor
    .optional()
    .describe(
      'With `archive`, how long sessions are kept as documents as well; 0 writes none. Only `setup` applies it.',
    ),
  longest_lease: retention
    .optional()
    .describe('The longest that a lease goes with no new record or import. With `retention`, it lets leases expire.'),
  shards: countOrAuto(1, 1024)
    .optional()
    .describe('Shards of each new index of translations, or `auto` for one. `setup` applies it.'),
  replicas: countOrAuto(0, 32)
    .optional()
    .describe(
      "Replicas of each new index, or `auto` for what suits the cluster's nodes and zones. `setup` applies it.",
    ),
  ingest_pipeline: text
    .optional()
    .describe('An ingest pipeline of yours for translations and failures, or `none`. `setup` applies it.'),
};
