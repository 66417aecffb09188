import { list, parsed, text } from './values.ts';

const instant = parsed('a time with its zone, such as 2027-01-31T12:00:00Z', (value) =>
  /^\d{4}-\d\d-\d\dT[\d:.]+(Z|[+-]\d\d:\d\d)$/.test(value) ? Date.parse(value) || undefined : undefined,
);

const url = parsed('an http:// or https:// URL with no password', (value) =>
  /^https?:\/\/[^@]+$/.test(value) && URL.canParse(value) ? value : undefined,
);

export const sealSettings = {
  seal_key: text
    .optional()
    .describe("A writer's Ed25519 private key (PEM file), made on first use. Unset: `seal.key` in `data_dir`."),
  trusted_keys: list(text)
    .prefault([])
    .describe('The public keys whose seals count, each a PEM file or the text inside one. If empty, any key does.'),
  sealed_since: instant
    .optional()
    .describe('Records from then on must be sealed. Unset: all with `trusted_keys`, and otherwise as the log shows.'),
  seal_digests: text
    .optional()
    .describe("A folder in which writers keep each day's last digest, and against which `verify` checks."),
  timestamp_url: url.optional().describe('An RFC 3161 authority that stamps those digests.'),
};
