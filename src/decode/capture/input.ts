import { open } from 'node:fs/promises';
import { createGunzip } from 'node:zlib';

const CHUNK_BYTES = 256 * 1024;
/** Deflate expands up to a thousandfold, so small slices keep memory flat. */
const GZIP_SLICE_BYTES = 16 * 1024;
/** Enough for any format's first header. */
const SNIFF_BYTES = 24;

export interface InputEvents {
  /** Bytes as stored, before decompression. */
  read(bytes: number): void;
  damagedGzip(): void;
}

/** A file's content, or stdin's for `-`, unzipped. The first chunk is long enough to tell its format. */
export async function* readInput(path: string, events: InputEvents): AsyncGenerator<Buffer> {
  const chunks = joinHead(
    path === '-' ? process.stdin : (await open(path)).createReadStream({ highWaterMark: CHUNK_BYTES }),
  );
  const first = await chunks.next();
  if (first.done) return;
  async function* stored(): AsyncGenerator<Buffer> {
    try {
      for (let next = first; !next.done; next = await chunks.next()) {
        events.read(next.value.length);
        yield next.value;
      }
    } finally {
      await chunks.return(undefined);
    }
  }
  yield* first.value[0] === 0x1f && first.value[1] === 0x8b ? joinHead(gunzip(stored(), events)) : stored();
}

async function* joinHead(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let head: Buffer | undefined = Buffer.alloc(0);
  for await (const chunk of chunks) {
    if (!head) {
      yield chunk;
      continue;
    }
    head = Buffer.concat([head, chunk]);
    if (head.length < SNIFF_BYTES) continue;
    yield head;
    head = undefined;
  }
  if (head?.length) yield head;
}

/** Driven by hand, since a piped stream throws away its buffered output when it meets damage. */
async function* gunzip(chunks: AsyncIterable<Buffer>, events: InputEvents): AsyncGenerator<Buffer> {
  const stream = createGunzip();
  const output: Buffer[] = [];
  let failed = false;
  let wake = (): void => {};
  stream.on('data', (chunk: Buffer) => output.push(chunk));
  stream.on('error', () => {
    failed = true;
  });
  stream.on('close', () => wake());
  const until = (start: (done: () => void) => void): Promise<void> =>
    new Promise((resolve) => {
      wake = resolve;
      if (stream.closed) resolve();
      else start(() => resolve());
    });

  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length && !failed; at += GZIP_SLICE_BYTES) {
      await until((done) => stream.write(chunk.subarray(at, at + GZIP_SLICE_BYTES), done));
      yield* output.splice(0);
    }
    if (failed) break;
  }
  await until(() => stream.end());
  yield* output.splice(0);
  if (failed) events.damagedGzip();
}
