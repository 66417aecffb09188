import { Failure, messageOf } from '../errors.ts';

/** A request that the cluster refused or did not answer. */
export class ClusterError extends Failure {
  /** Absent if there was no reply. */
  readonly status: number | undefined;
  /** The cluster's own name for it, such as `index_not_found_exception`, or a system code such as ECONNREFUSED. */
  readonly type: string | undefined;

  constructor(message: string, status?: number, type?: string) {
    super(message);
    this.status = status;
    this.type = type;
  }
}

export function hasStatus(error: unknown, ...statuses: number[]): error is ClusterError {
  return error instanceof ClusterError && error.status !== undefined && statuses.includes(error.status);
}

/** For `catch`: these statuses mean "there is none". */
export function noneOn(...statuses: number[]): (error: unknown) => undefined {
  return (error) => {
    if (!hasStatus(error, ...statuses)) throw error;
  };
}

/** For `catch`: another collector or setup got there first. */
export function unlessCreatedMeanwhile(error: unknown): void {
  if (!(hasStatus(error, 400, 409) && /already.exists/.test(error.message))) throw error;
}

/** How an engine answers a request for a module or plugin that it does not have. */
export function isUnsupported(error: unknown): boolean {
  return (
    hasStatus(error, 405, 410, 501) || (hasStatus(error, 400) && /no handler|invalid.index.name/i.test(error.message))
  );
}

export interface ErrorCause {
  readonly type?: string;
  readonly reason?: string;
  readonly caused_by?: ErrorCause;
}

export function reasonOf(cause: ErrorCause): string {
  const own = [cause.type, cause.reason].filter(Boolean).join(': ');
  return cause.caused_by ? `${own} (${reasonOf(cause.caused_by)})` : own;
}

const REMEDIES: Readonly<Record<number, string>> = {
  401: 'check --username and CGNAT_PASSWORD, or CGNAT_API_KEY',
  403:
    'give the account its current role from deploy/roles/ (cgnat_writer to collect or import, cgnat_investigator to ' +
    'look up, cgnat_custodian to change holds, cgnat_auditor to read the audit log, cgnat_setup for the rest), or lift the block if one is named',
  409: 'something else changed it at the same time; try again',
  413: "raise the cluster's http.max_content_length, or the limit of a proxy in front of it",
  429: 'the cluster is overloaded or its disks are full',
};

/** `what` is the request, as `GET https://host/path`. */
export function refusal(what: string, status: number, body: unknown): ClusterError {
  const error = typeof body === 'object' && body !== null && 'error' in body ? body.error : body;
  const cause = typeof error === 'object' && error !== null ? (error as ErrorCause) : undefined;
  // A proxy's error page is of no use on one line.
  const plain = typeof error === 'string' && !error.trimStart().startsWith('<') ? error.trim() : '';
  const reason = (cause ? reasonOf(cause) : plain).slice(0, 1000);
  const remedy =
    REMEDIES[status] ??
    (status >= 500 ? "check the cluster's health" : status < 400 ? "give the cluster's own address in --url" : '');
  const message = `${what} was answered with ${status}${reason && `: ${reason}`}${remedy && `; ${remedy}`}`;
  return new ClusterError(message, status, cause?.type);
}

// The clients pass on only the text of a system error, so it is recognised by that.
const FAULTS: readonly (readonly [pattern: RegExp, type: string, remedy: string])[] = [
  [/ECONNREFUSED/, 'ECONNREFUSED', 'check --url, and that the cluster is running'],
  [/ENOTFOUND|EAI_AGAIN/, 'ENOTFOUND', 'check the host name in --url'],
  [/altnames/, 'TLS', 'use a name in --url that its certificate lists'],
  [/alert/, 'TLS', 'it may want a client certificate: check client_cert_file and client_key_file'],
  [/expired|not yet valid/, 'TLS', "renew its certificate, or check this machine's clock"],
  [/certificate/, 'TLS', 'give the authority that signed its certificate with --ca-file'],
  [/wrong version number|packet length too long/, 'TLS', 'it does not speak TLS: use http:// in --url'],
  [/timed? ?out/i, 'ETIMEDOUT', "check the network and the cluster's load, or raise request_timeout"],
];

export function noReply(url: string, error: unknown): ClusterError {
  // Node reports a failure on each of a name's addresses as one error with no text.
  const text = messageOf(error instanceof AggregateError ? error.errors[0] : error).trim();
  const closed = url.startsWith('http:')
    ? 'if the cluster uses TLS, use https:// in --url'
    : 'check that the cluster is up, and whether it wants a client certificate';
  const [, type, remedy = closed] = FAULTS.find(([pattern]) => pattern.test(text)) ?? [];
  const cause = /SSL routines:[^:]*:([^:]+)/.exec(text)?.[1] ?? (text || 'the connection failed');
  return new ClusterError(`no reply from ${url}: ${cause}; ${remedy}`, undefined, type);
}
