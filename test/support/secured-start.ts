import { execFile } from 'node:child_process';
import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { cachedArchive, unpack } from '../../src/trial/local/archive.ts';
import { startLocalNode } from '../../src/trial/local/start.ts';

const run = promisify(execFile);

/** The newest plugin on Maven Central that starts with no other beside it. */
const VERSION = '2.19.4';

export const PASSWORD = 'Only-for-these-tests-1';
export const ROLES = ['setup', 'writer', 'investigator', 'custodian', 'engineer', 'auditor'];

async function install(home, java) {
  const plugin = join(home, 'plugins/opensearch-security');
  const config = join(home, 'config/opensearch-security');
  await mkdir(plugin, { recursive: true });
  await unpack(await cachedArchive(`org.opensearch.plugin:opensearch-security:${VERSION}.0`), plugin, java);
  await rename(join(plugin, 'config'), config);
  // The plugin insists on TLS between nodes, even for one.
  const certificate = 'req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=node -keyout node.key -out node.pem';
  await run('openssl', certificate.split(' '), { cwd: join(home, 'config') });
  const hasher = ['org.opensearch.security.tools.Hasher', '-a', 'BCrypt', '-r', '4', '-p', PASSWORD];
  const { stdout } = await run(join(java.home, 'bin/java'), ['-cp', `${plugin}/*:${home}/lib/*`, ...hasher]);
  const admin = { hash: stdout.trim().split('\n').at(-1), backend_roles: ['admin'] };
  const users = { _meta: { type: 'internalusers', config_version: 2 }, admin };
  await writeFile(join(config, 'internal_users.yml'), JSON.stringify(users));
}

function asAdmin(url, method, path, body?) {
  const headers = { authorization: `Basic ${btoa(`admin:${PASSWORD}`)}`, 'content-type': 'application/json' };
  return fetch(`${url}/_plugins/_security/${path}`, { method, headers, body });
}

async function put(url, path, body) {
  const reply = await asAdmin(url, 'PUT', `api/${path}`, body);
  // All accounts are one document, so two changes at once conflict.
  if (reply.status === 409) return put(url, path, body);
  if (!reply.ok) throw new Error(`PUT ${path}: ${await reply.text()}`);
}

/** An account with these roles, or with none. */
export function addAccount(url, name, roles) {
  return put(url, `internalusers/${name}`, JSON.stringify({ password: PASSWORD, opendistro_security_roles: roles }));
}

export function addRole(url, name, role) {
  return put(url, `roles/${name}`, JSON.stringify(role));
}

export async function shippedRole(name) {
  return JSON.parse(
    await readFile(new URL(`../../deploy/roles/opensearch/cgnat_${name}.json`, import.meta.url), 'utf8'),
  );
}

/** OpenSearch with the real security plugin, over plain HTTP. Its accounts are `admin` and ROLES, all with PASSWORD. */
export async function startSecuredNode() {
  const security = {
    'ssl.transport.pemcert_filepath': 'node.pem',
    'ssl.transport.pemkey_filepath': 'node.key',
    'ssl.transport.pemtrustedcas_filepath': 'node.pem',
    nodes_dn: 'CN=node',
    allow_default_init_securityindex: 'true',
    'restapi.roles_enabled': 'all_access',
    'password.hashing.bcrypt.rounds': '4',
  };
  const node = await startLocalNode({
    engine: 'opensearch2',
    runtime: 'jvm',
    heapMb: 512,
    shortLived: true,
    plugin: { version: VERSION, install },
    settings: {
      'path.repo': 'snapshots',
      // So that it still takes shards while a test enforces zones.
      'node.attr.zone': 'a',
      ...Object.fromEntries(Object.entries(security).map(([key, value]) => [`plugins.security.${key}`, value])),
    },
  });
  try {
    // It asks for credentials before it has loaded all of its configuration.
    for (let tries = 0; tries < 240 && !(await asAdmin(node.url, 'GET', 'api/roles/all_access')).ok; tries++) {
      await sleep(250);
    }
    for (const name of ROLES) {
      await addRole(node.url, `cgnat_${name}`, await shippedRole(name));
      await addAccount(node.url, name, [`cgnat_${name}`]);
    }
    return node;
  } catch (error) {
    await node.close();
    throw error;
  }
}

/** One node for every `*.secured.test.ts`, where `testCluster()` is its admin. */
export default async function start(project) {
  const node = await startSecuredNode();
  project.provide('cluster', { url: node.url, username: 'admin', password: PASSWORD });
  return () => node.close();
}
