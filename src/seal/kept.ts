import { hash, randomBytes } from 'node:crypto';
import { mkdir, readdir, readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import * as asn1 from 'asn1js';
import { z } from 'zod';
import { Failure, messageOf, UsageError } from '../errors.ts';
import { iso } from '../values/time/parse.ts';
import { SEAL_FORMAT } from './seal.ts';

// The last digest of each chain and day, in a folder outside the cluster, and its RFC 3161 time stamp beside it.

const SHA256 = '2.16.840.1.101.3.4.2.1';
const STAMP_WAIT_MS = 10_000;

const keptSchema = z.object({
  version: z.literal(SEAL_FORMAT),
  namespace: z.string(),
  chain: z.string(),
  number: z.number(),
  digest: z.string(),
  key: z.string(),
  signed: z.iso.datetime(),
  /** The times of the documents that the chain listed on that day. */
  from: z.iso.datetime(),
  to: z.iso.datetime(),
});
export type KeptDigest = z.output<typeof keptSchema>;

export const dayOf = (time: number): string => iso(time).slice(0, 10);

/** Replaces that day's earlier one. Gives its path. */
export async function keepDigest(folder: string, kept: KeptDigest): Promise<string> {
  const path = join(folder, `${kept.namespace}-${kept.signed.slice(0, 10)}-${kept.chain}.json`);
  await mkdir(folder, { recursive: true });
  await writeFile(`${path}.new`, `${JSON.stringify(kept)}\n`, { flush: true });
  await rename(`${path}.new`, path);
  return path;
}

/** Those files of a namespace that have no stamp yet. */
export async function unstamped(folder: string, namespace: string): Promise<string[]> {
  const names = new Set(await readdir(folder));
  const own = [...names].filter((name) => isOf(namespace, name) && !names.has(`${name}.tsr`));
  return own.map((name) => join(folder, name));
}

const isOf = (namespace: string, name: string): boolean => name.startsWith(`${namespace}-`) && name.endsWith('.json');

/** Has the authority stamp the file, and keeps its reply as `openssl ts -verify` reads it. */
export async function stamp(path: string, url: string): Promise<void> {
  const digest = hash('sha256', await readFile(path), 'buffer');
  const algorithm = new asn1.Sequence({ value: [new asn1.ObjectIdentifier({ value: SHA256 }), new asn1.Null()] });
  const nonce = asn1.Integer.fromBigInt(randomBytes(8).readBigUInt64BE());
  const imprint = new asn1.Sequence({ value: [algorithm, new asn1.OctetString({ valueHex: digest })] });
  const withCertificate = new asn1.Boolean({ value: true });
  const request = new asn1.Sequence({ value: [new asn1.Integer({ value: 1 }), imprint, nonce, withCertificate] });
  const response = await fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/timestamp-query' },
    body: request.toBER(),
    signal: AbortSignal.timeout(STAMP_WAIT_MS),
  });
  if (!response.ok) throw new Failure(`the authority answered with status ${response.status}`);
  const reply = Buffer.from(await response.arrayBuffer());
  const said = readStamp(reply);
  if (!said?.digest.equals(digest) || !said.numbers.includes(nonce.toBigInt()))
    throw new Failure('the authority refused, or its reply is no stamp of that file');
  await writeFile(`${path}.tsr`, reply, { flush: true });
}

/** What a TimeStampResp says (RFC 3161 2.4.2). It does not check the authority's signature. */
function readStamp(reply: Buffer): { digest: Buffer; time: number; numbers: bigint[] } | undefined {
  const partsOf = (block: asn1.AsnType | undefined): asn1.AsnType[] =>
    block instanceof asn1.Constructed ? (block.valueBlock.value as asn1.AsnType[]) : [];
  const at = (block: asn1.AsnType | undefined, ...path: number[]): asn1.AsnType | undefined =>
    path.reduce((parent, index) => partsOf(parent)[index], block);
  // The token, its SignedData, and the content that this encloses.
  const content = at(asn1.fromBER(reply).result, 1, 1, 0, 2, 1, 0);
  if (!(content instanceof asn1.OctetString)) return undefined;
  const info = asn1.fromBER(content.getValue()).result;
  const [digest, time] = [at(info, 2, 1), at(info, 4)];
  if (!(digest instanceof asn1.OctetString && time instanceof asn1.GeneralizedTime)) return undefined;
  const numbers = partsOf(info).flatMap((part, index) =>
    index > 4 && part instanceof asn1.Integer ? part.toBigInt() : [],
  );
  return { digest: Buffer.from(digest.getValue()), time: time.toDate().getTime(), numbers };
}

export interface KeptFile {
  readonly name: string;
  /** Undefined if it cannot be read. */
  readonly kept: KeptDigest | undefined;
  /** When it was stamped; `other` if the stamp is not of this file. */
  readonly stamped: number | 'other' | undefined;
}

export async function keptFiles(folder: string, namespace: string): Promise<KeptFile[]> {
  const names = await readdir(folder).catch((error: unknown) => {
    throw new UsageError(`cannot read seal_digests: ${messageOf(error)}`);
  });
  const files: KeptFile[] = [];
  for (const name of names.filter((each) => isOf(namespace, each)).sort()) {
    const bytes = await readFile(join(folder, name));
    const kept = await Promise.resolve(bytes.toString())
      .then((text) => keptSchema.parse(JSON.parse(text)))
      .catch(() => undefined);
    const reply = names.includes(`${name}.tsr`) ? await readFile(join(folder, `${name}.tsr`)) : undefined;
    const said = reply && readStamp(reply);
    files.push({
      name,
      kept,
      stamped: reply && (said?.digest.equals(hash('sha256', bytes, 'buffer')) ? said.time : 'other'),
    });
  }
  return files;
}
