/** Lower case without accents, for matching words however they were typed. */
export function fold(text: string): string {
  return text.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase();
}

/** Its words and numbers, folded. `srcPort` and `src_port` are two each. */
export function wordsOf(text: string): string[] {
  return fold(text.replace(/(?<=\p{Ll})(?=\p{Lu})/gu, ' ')).match(/\p{L}+|\d+/gu) ?? [];
}

/** One kind of dash and of space, and no invisible marks. */
export function tidy(text: string): string {
  return text
    .normalize('NFKC')
    .replace(/[\p{Pd}\u2212\u2043\u02d7]/gu, '-')
    .replace(/\p{Cf}/gu, '')
    .replace(/\s+/g, ' ')
    .trim();
}
