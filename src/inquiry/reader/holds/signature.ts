import type { KeyObject } from 'node:crypto';
import { isSigned, publicKeyText, signatureOf, type Trust } from '../../../seal/keys.ts';
import { canonicalJson } from '../../../values/canonical.ts';
import { bucketsOf, complete, type MultiSearch, type Reply, type SearchBody } from '../cluster/multi-search.ts';
import type { Copied, Hold } from './hold.ts';

// An order says of which times its copies are complete, and so stands in for the originals' seals.

/** `unsigned`: an earlier release copied it. */
export type Standing = 'signed' | 'unsigned' | 'flawed';

function signedText({ id, target, period, sealed, copied }: Hold): string {
  return canonicalJson({ id, target, period, sealed, copied: { ...copied, signature: undefined } });
}

export function withSignature(hold: Hold, copied: Copied, key: KeyObject): Hold {
  const signature = { key: publicKeyText(key), value: signatureOf(signedText({ ...hold, copied }), key) };
  return { ...hold, copied: { ...copied, signature } };
}

export async function standingOf(hold: Hold, searches: MultiSearch, index: string, { keys }: Trust): Promise<Standing> {
  const { signature, documents = 0, seals = 0 } = hold.copied ?? {};
  if (!signature) return hold.sealed && hold.copied ? 'flawed' : 'unsigned';
  const trusted = keys.length === 0 || keys.includes(signature.key);
  if (!trusted || !isSigned(signedText(hold), signature.key, signature.value)) return 'flawed';
  const has = await countCopies(hold.id, async (body) => complete(await searches.send({ index }, body), index));
  // A top-up that is under way has added more.
  return has.seals >= seals && has.documents >= documents ? 'signed' : 'flawed';
}

export async function countCopies(
  hold: string,
  search: (body: SearchBody) => Promise<Reply>,
): Promise<Required<Pick<Copied, 'documents' | 'records' | 'seals'>>> {
  const aggs = { found: { terms: { field: 'cgnat.hold.part' } } };
  const reply = await search({ size: 0, query: { term: { 'cgnat.hold.id': hold } }, aggs });
  const parts = bucketsOf<{ key: string; doc_count: number }>(reply);
  const sum = (counts: (part: string) => boolean): number =>
    parts.reduce((count, { key, doc_count }) => count + (counts(key) ? doc_count : 0), 0);
  return {
    documents: sum((part) => part !== 'seal'),
    records: sum((part) => part === 'translation' || part === 'pack'),
    seals: sum((part) => part === 'seal'),
  };
}

/** The order with no more claims than can be believed. Its copies are still read. */
export function believed(hold: Hold, standing: Standing, { since = Infinity }: Trust): Hold {
  if (standing === 'signed' || !hold.copied) return hold;
  const end = standing === 'flawed' ? -Infinity : since;
  const logs = hold.copied.logs.map((log) => ({
    ...log,
    complete: log.complete.flatMap(({ from, to }) => (from < end ? { from, to: Math.min(to, end) } : [])),
  }));
  return { ...hold, copied: { ...hold.copied, logs, signature: undefined } };
}
