import { buffer } from 'node:stream/consumers';
import { crc32 } from 'node:zlib';
import { type Entry, fromBufferPromise, type ZipFile } from 'yauzl';
import { messageOf } from '../errors.ts';
import { type Allowance, damaged, tooLarge } from './allowance.ts';
import { Refusal } from './refusal.ts';

/** A zip file's members by name, each unpacked only when asked for. */
export type Members = ReadonlyMap<string, () => Promise<Buffer>>;

const MAX_MEMBERS = 1000;

export async function openZip(bytes: Buffer, name: string, allowance: Allowance): Promise<Members> {
  const guarded = <Value>(work: Promise<Value>): Promise<Value> =>
    work.catch((error: unknown) => {
      throw error instanceof Refusal ? error : damaged(name, messageOf(error));
    });
  const unpack = async (zip: ZipFile, entry: Entry): Promise<Buffer> => {
    if (entry.isEncrypted()) {
      throw new Refusal(`${name} has a password; unpack it first`, { field: 'file', code: 'encrypted' });
    }
    // yauzl stops at the size that a member declares.
    allowance.spend(entry.uncompressedSize, name);
    const content = await buffer(await zip.openReadStreamPromise(entry));
    if (crc32(content) !== entry.crc32) throw damaged(name, `${entry.fileName} fails its checksum`);
    return content;
  };
  const list = async (): Promise<Members> => {
    const zip = await fromBufferPromise(bytes);
    if (zip.entryCount > MAX_MEMBERS) throw tooLarge(name, `holds more than ${MAX_MEMBERS} files`);
    const members = new Map<string, () => Promise<Buffer>>();
    for await (const entry of zip.eachEntry()) {
      if (members.has(entry.fileName)) throw damaged(name, `it holds ${entry.fileName} twice`);
      if (!entry.fileName.endsWith('/')) members.set(entry.fileName, () => guarded(unpack(zip, entry)));
    }
    return members;
  };
  return guarded(list());
}
