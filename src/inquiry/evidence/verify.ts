import { createHash, type KeyObject } from 'node:crypto';
import { createReadStream } from 'node:fs';
import type { Document } from '../../ecs/document.ts';
import { Failure, messageOf, UsageError } from '../../errors.ts';
import { isSigned, publicKeyText, type Trust } from '../../seal/keys.ts';
import { openSeal } from '../../seal/seal.ts';
import { type Digests, FORMAT, FORMAT_VERSION, type Seal, sealLine, sha256 } from './format.ts';

export interface Verified {
  readonly head: { readonly created?: string; readonly case?: string; readonly tool?: { readonly version?: string } };
  readonly seal: Seal;
  readonly digests: Digests;
  /** How many of the log's seals it carries, by the writer's key. */
  readonly logKeys: ReadonlyMap<string, number>;
}

const LOG_SEAL = '{"log_seal":';
const NEWLINE = 0x0a;
const ENTRY = /^,?\{"sha256":"([\da-f]{64})","entry":/;

/** Throws a Failure that says what is wrong. With `key`, the file must be signed by it. */
export async function verifyEvidence(
  path: string,
  key?: KeyObject,
  trust: Pick<Trust, 'keys'> = { keys: [] },
): Promise<Verified> {
  const changed = (what: string): Failure => new Failure(`${path} has been changed or damaged: ${what}`);
  const digest = createHash('sha256');
  let head: Verified['head'] | undefined;
  let seal: Seal | undefined;
  let entries = 0;
  const logKeys = new Map<string, number>();
  for await (const line of linesOf(path)) {
    if (seal) throw changed('there is more after its seal');
    if (!head) head = readHead(line, path, changed);
    else if (line[0] === ']'.charCodeAt(0)) {
      seal = parse<{ seal?: Seal }>(`{${line.toString('utf8', 2)}`)?.seal;
      if (!seal || sealLine(seal) !== line.toString()) throw changed('its seal is not as it was written');
      continue;
    } else {
      entries++;
      const [start = '', stated] = ENTRY.exec(line.toString('latin1', 0, 100)) ?? [];
      if (sha256(line.subarray(start.length, -2)) !== stated)
        throw changed(`entry ${entries} does not match its digest`);
      if (line.toString('latin1', start.length, start.length + LOG_SEAL.length) === LOG_SEAL) {
        const document = parse<{ log_seal: Document }>(line.toString('utf8', start.length, line.length - 2))?.log_seal;
        const own = document?.event ? openSeal(document, trust) : 'forged';
        if (own === 'forged') throw changed(`the log's seal in entry ${entries} is not as it was signed`);
        if (own === 'untrusted') throw new Failure(`${path} rests on a seal by a key that is not among trusted_keys`);
        logKeys.set(own.key, (logKeys.get(own.key) ?? 0) + 1);
      }
    }
    digest.update(line);
  }
  if (!head) throw new UsageError(`${path} is empty; give a file that --evidence wrote`);
  if (!seal) throw changed('it ends before its seal');
  if (seal.sha256 !== digest.copy().digest('hex') || seal.entries !== entries)
    throw changed('it does not match its digest');
  if (seal.signature && !isSigned(seal.sha256, seal.signature.public_key, seal.signature.value))
    throw changed('its signature does not match');
  if (key && seal.signature?.public_key !== publicKeyText(key)) {
    throw new Failure(`${path} is ${seal.signature ? 'signed by another key than the one given' : 'not signed'}`);
  }
  return { head, seal, logKeys, digests: { file: digest.update(sealLine(seal)).digest('hex'), seal: seal.sha256 } };
}

function readHead(line: Buffer, path: string, changed: (what: string) => Failure): Verified['head'] {
  const head = parse<Verified['head'] & { format?: string; version?: number }>(`${line}]}`);
  if (head?.format !== FORMAT) {
    if (line.includes(FORMAT) || line.toString().trim() === '{') {
      throw changed('its first line is not as it was written; even saving it from an editor can do that');
    }
    throw new UsageError(`${path} is not an evidence file; give one that --evidence wrote`);
  }
  if (head.version !== FORMAT_VERSION) {
    throw new Failure(`${path} has format version ${head.version}, which this release does not know; use a later one`);
  }
  return head;
}

function parse<Value>(json: string): Value | undefined {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}

/** As bytes, each with its line end. */
async function* linesOf(path: string): AsyncGenerator<Buffer> {
  let parts: Buffer[] = [];
  try {
    for await (let chunk of createReadStream(path) as AsyncIterable<Buffer>) {
      for (let end = chunk.indexOf(NEWLINE); end >= 0; end = chunk.indexOf(NEWLINE)) {
        yield Buffer.concat([...parts, chunk.subarray(0, end + 1)]);
        [parts, chunk] = [[], chunk.subarray(end + 1)];
      }
      if (chunk.length > 0) parts.push(chunk);
    }
  } catch (error) {
    throw new UsageError(`cannot read the evidence: ${messageOf(error)}`);
  }
  if (parts.length > 0) yield Buffer.concat(parts);
}
