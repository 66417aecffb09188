/** A reused buffer that JSON is written into. Whoever writes to `bytes` calls `reserve` first. */
export class JsonWriter {
  length = 0;
  bytes: Buffer;
  /** V8 looks a Buffer's length up anew each time. */
  #capacity: number;

  constructor(buffer: Buffer = Buffer.allocUnsafeSlow(1 << 16)) {
    this.bytes = buffer;
    this.#capacity = buffer.length;
  }

  /** What has been written, valid until the next write. */
  get written(): Buffer {
    return this.bytes.subarray(0, this.length);
  }

  /** Hands over what has been written, and goes on in `next`. */
  swap(next: Buffer): Buffer {
    const { written } = this;
    this.bytes = next;
    this.#capacity = next.length;
    this.length = 0;
    return written;
  }

  reserve(extra: number): void {
    const { length } = this;
    if (length + extra <= this.#capacity) return;
    this.swap(Buffer.allocUnsafeSlow((length + extra) * 2)).copy(this.bytes);
    this.length = length;
  }

  /** Text that is JSON already. */
  text(json: string): void {
    this.reserve(json.length * 3);
    this.length += this.bytes.write(json, this.length);
  }
}
