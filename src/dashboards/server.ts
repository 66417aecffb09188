import { rootCertificates } from 'node:tls';
import { Agent, type FormData, request } from 'undici';
import { authorization, tlsOptions } from '../cluster/credentials.ts';
import type { Settings } from '../config/schema.ts';
import { Failure, messageOf, UsageError } from '../errors.ts';

const REMEDIES: Readonly<Record<number, string>> = {
  401: 'check --username and CGNAT_PASSWORD, or set CGNAT_DASHBOARDS_USERNAME and CGNAT_DASHBOARDS_PASSWORD',
  403: 'use an account that may manage saved objects in that space or tenant',
  413: 'raise savedObjects.maxImportPayloadBytes, or the limit of a proxy in front of it',
  503: 'it is still starting or cannot reach its cluster; run setup again when it is ready',
};

export const CHECK_URL = 'give --dashboards-url the address of Kibana or OpenSearch Dashboards, with any base path';

interface Call {
  readonly headers?: Readonly<Record<string, string>>;
  /** With one, it is a POST. */
  readonly form?: FormData;
}

/** Kibana or OpenSearch Dashboards over HTTP. It follows no redirect, which could take the credentials elsewhere. */
export class DashboardsServer {
  readonly url: string;
  readonly #agent: Agent;
  readonly #authorization: string | undefined;
  readonly #timeout: number;

  constructor(url: string, settings: Settings) {
    this.url = url;
    this.#authorization = credentials(settings);
    this.#timeout = settings.request_timeout;
    const tls = tlsOptions({ ...settings, ca_file: settings.dashboards_ca_file ?? settings.ca_file });
    // The cluster's private authority often sits beside a public certificate on the dashboards' server.
    const ca = tls.ca && [...rootCertificates, tls.ca].flat();
    this.#agent = new Agent({ connect: { ...tls, ca } });
  }

  /** The reply's JSON, or undefined for 404. */
  async call<Body>(path: string, call: Call = {}): Promise<Body | undefined> {
    const { status, text } = await this.#send(path, call);
    if (status === 404) return undefined;
    const body = objectIn(text);
    if (status === 200 && body) return body as Body;
    const reason = typeof body?.message === 'string' ? `: ${body.message.slice(0, 500)}` : '';
    const remedy = REMEDIES[status] ?? (status < 400 ? CHECK_URL : "see that server's log");
    const answer = status === 200 ? 'something other than JSON' : status;
    throw new Failure(`${this.url}${path} answered with ${answer}${reason}; ${remedy}`);
  }

  close(): Promise<void> {
    return this.#agent.destroy();
  }

  async #send(path: string, { headers, form }: Call): Promise<{ status: number; text: string }> {
    try {
      const reply = await request(this.url + path, {
        method: form ? 'POST' : 'GET',
        body: form,
        headers: { authorization: this.#authorization, 'kbn-xsrf': 'true', 'osd-xsrf': 'true', ...headers },
        dispatcher: this.#agent,
        signal: AbortSignal.timeout(this.#timeout),
      });
      return { status: reply.statusCode, text: await reply.body.text() };
    } catch (error) {
      const cause = messageOf(error instanceof AggregateError ? error.errors[0] : error).trim();
      const remedy = /certificate/.test(cause)
        ? 'give the authority that signed its certificate as dashboards_ca_file'
        : 'check --dashboards-url, and that the server is running';
      throw new Failure(`no reply from ${this.url}: ${cause}; ${remedy}`);
    }
  }
}

function credentials(settings: Settings): string | undefined {
  const { dashboards_username: username, dashboards_password: password, url: [node] = [] } = settings;
  if (username === undefined && password === undefined)
    return authorization(settings, node ? new URL(node) : undefined);
  if (username === undefined || password === undefined) {
    throw new UsageError('dashboards_username and dashboards_password go together; set both');
  }
  return authorization({ ...settings, username, password, api_key: undefined, api_key_file: undefined });
}

function objectIn(text: string): Record<string, unknown> | undefined {
  try {
    const value = JSON.parse(text);
    return typeof value === 'object' && value !== null ? value : undefined;
  } catch {
    return undefined;
  }
}
