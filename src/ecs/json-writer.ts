/** The most that may be written after a call of `reserve`, beyond what it asks for. */
const HEADROOM = 4096;

/** A reused buffer that JSON is written into. Whoever writes to `bytes` or `view` calls `reserve` first. */
export class JsonWriter {
  length = 0;
  bytes: Buffer;
  view: DataView;

  constructor(buffer: Buffer = Buffer.allocUnsafeSlow(1 << 16)) {
    this.bytes = buffer;
    this.view = viewOf(buffer);
  }

  /** What has been written, valid until the next write. */
  get written(): Buffer {
    return this.bytes.subarray(0, this.length);
  }

  /** Hands over what has been written, and goes on in `next`. */
  swap(next: Buffer): Buffer {
    const { written } = this;
    this.bytes = next;
    this.view = viewOf(next);
    this.length = 0;
    return written;
  }

  reserve(extra = 0): void {
    const { length } = this;
    if (length + extra + HEADROOM <= this.bytes.length) return;
    this.swap(Buffer.allocUnsafeSlow((length + extra + HEADROOM) * 2)).copy(this.bytes);
    this.length = length;
  }

  /** Text that is JSON already. It leaves the headroom free. */
  text(json: string): void {
    this.reserve(json.length * 3);
    this.length += this.bytes.write(json, this.length);
  }
}

function viewOf(buffer: Buffer): DataView {
  return new DataView(buffer.buffer, buffer.byteOffset, buffer.length);
}
