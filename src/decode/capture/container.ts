/** One captured frame. */
export type OnFrame = (linkType: number, time: number, bytes: Buffer) => void;

/** A capture file's format. */
export interface Container {
  /** Passes on every whole frame and returns how many bytes it used. With `final`, a cut frame is passed on too. */
  parse(bytes: Buffer, final: boolean, onFrame: OnFrame): number;
  /** Whether the last `parse` stopped at bytes that are no frame. */
  readonly damaged: boolean;
}

/** Far above any snapshot length; a larger frame means damage. */
export const MAX_FRAME_BYTES = 16 * 1024 * 1024;

export function readUint32(bytes: Buffer, at: number, littleEndian: boolean): number {
  return littleEndian ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at);
}

export function readUint16(bytes: Buffer, at: number, littleEndian: boolean): number {
  return littleEndian ? bytes.readUInt16LE(at) : bytes.readUInt16BE(at);
}
