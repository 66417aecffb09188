/** A failure that the message explains in full, cause and remedy: the command prints it with no stack and exits 1. */
export class Failure extends Error {
  readonly exitCode: number = 1;
}

/** Wrong usage or input: exit 2. */
export class UsageError extends Failure {
  override readonly exitCode: number = 2;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The code of a system error, such as ENOENT. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}
