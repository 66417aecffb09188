import { formatListener } from './endpoint.ts';
import { variableOf } from './load.ts';
import { type Settings, settingsSchema } from './schema.ts';
import { nearest } from './suggest.ts';

// What is allowed, but unlikely to be meant.

const KEYS = [...Object.keys(settingsSchema.shape), 'config'];
/** The tests' own, and what Kubernetes sets for each service whose name starts with "cgnat". */
const FOREIGN = /^CGNAT_TEST_|_(SERVICE_HOST|SERVICE_PORT(_\w+)?|PORT|PORT_\d+_\w+)$/;

/** Never quotes a value, which may be a secret. */
export function unknownVariables(env: NodeJS.ProcessEnv = process.env): string[] {
  const known = new Set(KEYS.map(variableOf));
  return Object.keys(env)
    .filter((name) => /^cgnat_/i.test(name) && !known.has(name) && !FOREIGN.test(name))
    .map((name) => {
      const guess = nearest(name.slice('CGNAT_'.length), KEYS);
      const remedy = guess ? `did you mean ${variableOf(guess)}?` : 'docs/operator/configuration.md lists them all';
      return `the variable ${name} is not a setting, and is ignored; ${remedy}`;
    });
}

export function isLoopback(host: string): boolean {
  return /^(localhost|::1|(::ffff:)?127\.[\d.]+)$/i.test(host);
}

/** RADIUS has its secret, and TLS with `listen_ca_file` its certificates. */
export function openListeners({ listen, allow, listen_ca_file }: Settings): string[] {
  const open = listen.filter(
    ({ protocol, host }) => !isLoopback(host) && protocol !== 'radius' && !(protocol === 'tls' && listen_ca_file),
  );
  if (allow.length > 0 || open.length === 0) return [];
  const where = open.map(formatListener).join(' or ');
  return [`anyone who can reach ${where} can forge records; set allow to the exporters' addresses`];
}
