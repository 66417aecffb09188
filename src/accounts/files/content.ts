import { createHash } from 'node:crypto';
import { stat } from 'node:fs/promises';
import { readInput } from '../../decode/capture/input.ts';
import { codeOf, messageOf, UsageError } from '../../errors.ts';

/** A file's bytes, unzipped, which can be read again and again. */
export interface Content {
  readonly name: string;
  readonly sha256: string;
  readonly head: Buffer;
  readonly bytes: number;
  chunks(): AsyncGenerator<Buffer>;
}

/** Reads it once, for the digest that every record of it carries. A pipe is kept in memory. */
export async function openContent(path: string): Promise<Content> {
  const name = path === '-' ? 'the input' : path;
  const kept: Buffer[] | undefined =
    path !== '-' && (await stat(path).catch(() => undefined))?.isFile() ? undefined : [];
  async function* read(): AsyncGenerator<Buffer> {
    const damagedGzip = (): void => {
      throw new UsageError(`${name} is truncated or damaged inside its gzip compression; get a whole copy`);
    };
    try {
      yield* readInput(path, { read: () => {}, damagedGzip });
    } catch (error) {
      throw codeOf(error) ? new UsageError(`cannot read ${name}: ${messageOf(error)}; check the path`) : error;
    }
  }
  const digest = createHash('sha256');
  let head: Buffer | undefined;
  let bytes = 0;
  for await (const chunk of read()) {
    head ??= chunk;
    bytes += chunk.length;
    digest.update(chunk);
    kept?.push(chunk);
  }
  if (!head) throw new UsageError(`${name} is empty`);
  // A server may still be appending to it, and only what the digest covers is read.
  async function* chunks(): AsyncGenerator<Buffer> {
    let left = bytes;
    for await (const chunk of kept ?? read()) {
      yield chunk.subarray(0, left);
      left -= chunk.length;
      if (left <= 0) break;
    }
  }
  return { name, sha256: digest.digest('hex'), head, bytes, chunks };
}
