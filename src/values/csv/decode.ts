import { isUtf8 } from 'node:buffer';
import { Refusal } from '../refusal.ts';

export interface TextEncoding {
  /** The code page of a file that is not Unicode. */
  readonly encoding?: string | undefined;
  /** The flag or setting that gives it, for messages. */
  readonly encodingName: string;
  warning(text: string): void;
}

/** The starts of a zip file (xlsx, ods) and of Excel's older format. */
const WORKBOOKS = ['504b0304', 'd0cf11e0'];
const UNSUPPORTED = { field: 'file', code: 'unsupported' } as const;

export function decodeText(bytes: Buffer, name: string, { encoding, encodingName, warning }: TextEncoding): string {
  const start = bytes.toString('hex', 0, 4);
  if (WORKBOOKS.includes(start))
    throw new Refusal(`${name} is a workbook, not CSV; save it as "CSV UTF-8"`, UNSUPPORTED);
  if (start === 'fffe0000' || start === '0000feff')
    throw new Refusal(`${name} is UTF-32; save it as UTF-8`, UNSUPPORTED);
  if (start.startsWith('fffe') || /^..00/.test(start)) return new TextDecoder('utf-16le').decode(bytes);
  if (start.startsWith('feff') || start.startsWith('00')) return new TextDecoder('utf-16be').decode(bytes);
  const text = new TextDecoder().decode(bytes);
  if (isUtf8(bytes)) return text;
  // A code page's bytes are now and then valid UTF-8 by chance, but seldom most of them.
  const count = (pattern: RegExp): number => text.length - text.replace(pattern, '').length;
  if (start.startsWith('efbbbf') || (!encoding && count(/\P{ASCII}/gu) > 4 * count(/\ufffd/g))) {
    warning(`${name} has bytes that are not UTF-8, which are read as \ufffd; save it again, or give ${encodingName}`);
    return text;
  }
  if (!encoding)
    warning(`${name} is not Unicode, so it is read as windows-1252; if names look wrong, give ${encodingName}`);
  try {
    // Without `stream`, some releases of Node read windows-1252 as ISO 8859-1.
    return new TextDecoder(encoding ?? 'windows-1252').decode(bytes, { stream: true });
  } catch {
    throw new Refusal(`${encodingName} must be a code page such as windows-1250 or shift_jis; "${encoding}" is not`, {
      ...UNSUPPORTED,
      setting: 'encoding',
    });
  }
}
