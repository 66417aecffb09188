import type { Digests } from '../../inquiry/evidence/format.ts';

export function digestLines({ file, seal }: Digests): string {
  return `File       SHA-256 ${file} (as sha256sum gives it)\nSeal       SHA-256 ${seal} (of all but the last line; this is what is signed)`;
}
