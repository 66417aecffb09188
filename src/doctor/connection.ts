import { once } from 'node:events';
import { isIP } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { existingArchiveStreams } from '../cluster/archiving.ts';
import { type Cluster, connect } from '../cluster/connect.ts';
import { tlsOptions } from '../cluster/credentials.ts';
import { describeEngine } from '../cluster/engine.ts';
import { noneOn, reasonOf } from '../cluster/error.ts';
import { COLLECTED } from '../cluster/prepare.ts';
import { findStreams } from '../cluster/streams.ts';
import { isLoopback } from '../config/cautions.ts';
import type { Settings } from '../config/schema.ts';
import { streamName } from '../ecs/streams.ts';
import { messageOf } from '../errors.ts';
import { DAY_MS } from '../values/time/units.ts';
import { listensForRadius } from './accounts.ts';
import { type Finding, ok, orOk, problem, skipped, warning } from './finding.ts';

const EXPIRY_WARNING_MS = 30 * DAY_MS;

export async function checkCluster(settings: Settings, cluster: Cluster): Promise<readonly Finding[]> {
  const engine = `${describeEngine(await cluster.engine())} at ${cluster.url}`;
  const urls = settings.url ?? [];
  const absent = urls.length > 1 ? (await Promise.all(urls.map((url) => checkNode(settings, url)))).flat() : [];
  const health = await cluster
    .request<{ status?: string }>({ method: 'GET', path: '/_cluster/health' })
    .catch(noneOn(403));
  const remedy = 'GET _cluster/allocation/explain says why';
  if (health?.status === 'red') return [problem(`${engine} is red: some data is out of reach; ${remedy}`), ...absent];
  if (health?.status === 'yellow')
    return [warning(`${engine} is yellow: some replicas are missing; ${remedy}`), ...absent];
  return [ok(health?.status ? `${engine} is ${health.status}` : engine), ...absent];
}

/** The other nodes would hide this one's absence. */
async function checkNode(settings: Settings, url: string): Promise<Finding[]> {
  const node = connect({ ...settings, url: [url] });
  return node
    .engine()
    .then(
      () => [],
      (error: unknown) => [warning(messageOf(error))],
    )
    .finally(() => node.close());
}

export function checkTls(settings: Settings): Promise<readonly Finding[]> {
  return Promise.all((settings.url ?? []).map((url) => checkCertificate(settings, new URL(url))));
}

async function checkCertificate(settings: Settings, url: URL): Promise<Finding> {
  const host = url.hostname.replace(/^\[|\]$/g, '');
  if (url.protocol === 'http:') {
    return isLoopback(host)
      ? ok(`${url.host} is on loopback, and needs none`)
      : warning(`records and credentials go to ${url.host} in the clear; use https://`);
  }
  if (!settings.verify_certificate)
    return warning(`anyone could pose as ${url.host}; give --ca-file and turn verify_certificate on`);
  const socket = connectTls({
    ...tlsOptions(settings),
    host,
    port: Number(url.port || 443),
    servername: isIP(host) ? undefined : host,
  });
  try {
    await once(socket, 'secureConnect', { signal: AbortSignal.timeout(settings.request_timeout) });
    const expiry = new Date(socket.getPeerCertificate().valid_to);
    const state = `the certificate of ${url.host} is valid until ${expiry.toISOString().slice(0, 10)}`;
    return expiry.getTime() - Date.now() < EXPIRY_WARNING_MS ? warning(`${state}; renew it`) : ok(state);
  } catch (error) {
    return warning(`cannot read the certificate of ${url.host}: ${messageOf(error)}`);
  } finally {
    socket.destroy();
  }
}

/** No mapping accepts this, so sending it tries the account and any block on the index, and stores nothing. */
const UNACCEPTABLE = JSON.stringify({ '@timestamp': 'cgnat doctor', event: 'a test of the right to write' });

export async function checkPrivileges(settings: Settings, cluster: Cluster): Promise<readonly Finding[]> {
  const remedy = 'give the account the current role cgnat_writer from deploy/roles/';
  const archive = await existingArchiveStreams(cluster, settings.namespace).catch(noneOn(403));
  if (!archive) return [problem(`this account has no privilege to see the archive's data streams; ${remedy}`)];
  const kinds = [...COLLECTED, ...(listensForRadius(settings) ? (['account'] as const) : []), ...archive];
  const names = kinds.map((kind) => streamName(kind, settings.namespace));
  const streams = await findStreams(cluster, names).catch(noneOn(403));
  if (!streams) return [problem(`this account has no privilege to see the data streams; ${remedy}`)];
  // The attempt would create a stream that is missing.
  if (streams.length < names.length) return [skipped('there are no data streams to try yet')];
  const lines = names.map((_index) => `${JSON.stringify({ create: { _index } })}\n${UNACCEPTABLE}\n`);
  const ends = lines.map((_, at) => lines.slice(0, at + 1).join('').length);
  const items = await cluster.bulk({ body: Buffer.from(lines.join('')), ends }).catch(noneOn(403));
  if (!items) return [problem(`this account has no privilege to send bulk requests; ${remedy}`)];
  const findings = items.flatMap(({ status, error = {} }, at) => {
    if (error.type === 'cluster_block_exception') {
      return problem(`${names[at]} is blocked: ${error.reason}; free disk space on the cluster, or lift the block`);
    }
    return status === 403
      ? problem(`this account has no privilege to write to ${names[at]}: ${reasonOf(error)}; ${remedy}`)
      : [];
  });
  return orOk(findings, 'this account may write records');
}
