import { createInterface } from 'node:readline/promises';
import { Failure, UsageError } from '../errors.ts';

/** Throws unless someone at the terminal agrees. `what` is as "the release", and `deed` as "delete them". */
export async function confirm(what: string, deed: string): Promise<void> {
  if (!process.stdin.isTTY) throw new UsageError(`nothing was changed; to confirm ${what}, add --yes`);
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const closed = new Promise<string>((resolve) => terminal.once('close', () => resolve('')));
  const answer = await Promise.race([terminal.question(`Type "yes" to ${deed}: `).catch(() => ''), closed]);
  terminal.close();
  if (!/^y(es)?$/i.test(answer.trim())) throw new Failure(`${what} was not confirmed; nothing was changed`);
}
