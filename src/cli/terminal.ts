import { styleText } from 'node:util';

export { counted } from '../values/counted.ts';

/** Text from a device, a file or the cluster, with whatever a terminal would act on spelled out. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** The same for a message of several lines. */
export function printableLines(text: string): string {
  return text.split('\n').map(printable).join('\n');
}

type Style = 'bold' | 'dim' | 'red' | 'green' | 'yellow';

export function styled(style: Style, text: string, stream: NodeJS.WriteStream = process.stdout): string {
  const plain = !stream.isTTY || Boolean(process.env.NO_COLOR) || process.env.TERM === 'dumb';
  return plain ? text : styleText(style, text, { validateStream: false } as object);
}

/** Resolves when the data has gone, so that its buffer can be reused and a slow reader slows the writer. */
export function writeOut(data: string | Uint8Array): Promise<void> {
  return new Promise((resolve) => process.stdout.write(data, () => resolve()));
}

export function warn(text: string): void {
  process.stderr.write(`${styled('yellow', 'warning:', process.stderr)} ${printableLines(text)}\n`);
}
