import { ClusterError, hasStatus } from '../../cluster/error.ts';
import type { Log } from '../../collect/service/log.ts';
import { Failure, messageOf, UsageError } from '../../errors.ts';
import { type Draft, Refusal } from '../../values/refusal.ts';

/** Why a request, or a row of one, was not answered. The message gives the cause and the remedy. */
export interface ProblemBody {
  readonly code: string;
  readonly message: string;
  /** The member of the request that is wrong. */
  readonly field?: string | undefined;
  /** The member that settles it, and values for that. With no setting, what may have been meant. */
  readonly setting?: string | undefined;
  readonly choices?: readonly string[] | undefined;
  readonly draft?: Draft | undefined;
}

export class Problem extends Error {
  readonly status: number;
  readonly body: ProblemBody;
  readonly headers: Readonly<Record<string, string>>;

  constructor(status: number, body: ProblemBody, headers: Record<string, string> = {}) {
    super(body.message);
    [this.status, this.body, this.headers] = [status, body, headers];
  }
}

export function wrong(member: string, code: string, rest: string): Problem {
  const field = member.slice(0, 100);
  return new Problem(400, { code, field, message: `"${field}" ${rest}` });
}

export function tooMany(code: string, cause: string, seconds: number): Problem {
  const wait = seconds < 120 ? `${seconds} s` : `${Math.ceil(seconds / 60)} minutes`;
  return new Problem(429, { code, message: `${cause}; try again in ${wait}` }, { 'retry-after': String(seconds) });
}

export function wrongCredentials(): Problem {
  const message = 'the cluster does not accept these credentials; check the account and its password, or the API key';
  return new Problem(401, { code: 'wrong-credentials', message });
}

export function notPermitted(): Problem {
  const message = "this account may not read the NAT's records; ask for the cgnat_investigator role";
  return new Problem(403, { code: 'not-permitted', message });
}

const FIELDS: Readonly<Record<string, string>> = { address: 'ip', time: 'at', zone: 'timezone' };

export function bodyOfRefusal({ grounds, message }: Refusal): ProblemBody {
  return { ...grounds, field: FIELDS[grounds.field] ?? grounds.field, message };
}

/** Undefined for a bug, whose text is not for the caller. */
export function problemOf(error: unknown): Problem | undefined {
  if (error instanceof Problem) return error;
  if (error instanceof Refusal)
    return new Problem(error.grounds.code === 'too-large' ? 413 : 400, bodyOfRefusal(error));
  if (error instanceof UsageError) return new Problem(400, { code: 'unreadable', message: error.message });
  if (hasStatus(error, 401)) return wrongCredentials();
  if (hasStatus(error, 403)) return notPermitted();
  if (error instanceof ClusterError) {
    // Its own message has the cluster's address, and remedies that are the operator's.
    const cause =
      error.status === undefined ? 'did not answer' : `answered with an error (${error.type ?? error.status})`;
    const message = `the cluster ${cause}; try again, or tell the operator, as the server's log has the cause`;
    return new Problem(502, { code: 'cluster-failed', message });
  }
  return error instanceof Failure ? new Problem(502, { code: 'cluster-failed', message: error.message }) : undefined;
}

/** What the caller is told of an error. A bug's own text goes only to the log. */
export function explained(error: unknown, log: Log): Problem {
  const problem = problemOf(error);
  if (!problem) log.limited('error', 'bug', `this is a bug in cgnat: ${error instanceof Error ? error.stack : error}`);
  else if (problem.status === 502) log.limited('error', 'cluster', messageOf(error));
  return (
    problem ?? new Problem(500, { code: 'bug', message: "this is a bug in cgnat; the server's log has the cause" })
  );
}
