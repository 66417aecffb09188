import { COVERAGE } from '../../../ecs/coverage.ts';
import type { ChainKind } from '../../../seal/items.ts';
import { ANCHOR, SEAL, streamOfChain } from '../../../seal/seal.ts';
import { HOUR_MS } from '../../../values/time/units.ts';
import { bucketsOf } from '../cluster/multi-search.ts';
import { all, among, between, type Filter, has, meeting } from '../filter.ts';
import { joined, type Period, rounded, spanOf, widened, without } from '../period.ts';
import { IS_SEAL, type Seals } from './seals.ts';

/** Seals that a chain must have, and lacks. Its period is as far as their neighbours show it. */
export interface Removed extends Period {
  readonly chain: string;
  readonly numbers: Period;
  /** When the last of them was signed; or if no later one says so, the last time that they were about. */
  readonly signedAt: number;
}

const NUMBER = 'cgnat.seal.number';
const CHAINS = 1000;
/** So many numbers are listed at once. A longer stretch that lacks some is halved. */
const LISTED = 2000;
/** Of more breaks in one chain, the rest are told as one. */
const MOST_BREAKS = 20;

type Figure = { readonly value: number | null };
type Bucket = Readonly<Record<'least' | 'most' | 'from' | 'to', Figure>> & { readonly key: { readonly chain: string } };

/** Seals are numbered, and coverage and anchors name the last, so counting shows any that is gone. */
export function removedSeals(seals: Seals, kind: ChainKind, period: Period): Promise<Removed[]> {
  const hours = widened(rounded(period, HOUR_MS), HOUR_MS);
  return seals.reader.originals.once(['chains', kind, hours], async () => {
    const { searches } = seals.context;
    const named = kind === 'log' ? [COVERAGE, SEAL] : [ANCHOR, SEAL];
    const lanes = among('reason', kind === 'log' ? ['lease', 'row'] : [kind]);
    const own: Filter = kind === 'log' ? { kind: 'none', parts: [lanes] } : lanes;
    const filter = all(among('action', named), has('sealNumber'), own, meeting(hours));
    const aggs = {
      ...{ least: { min: { field: NUMBER } }, most: { max: { field: NUMBER } } },
      ...{ from: { min: { field: '@timestamp' } }, to: { max: { field: 'event.end' } } },
    };
    const sources = [{ chain: { terms: { field: 'cgnat.seal.chain' } } }];
    const streams = [...new Set(['collector', streamOfChain(kind)] as const)];
    const removed: Removed[][] = [];
    for (let page: Bucket[] | undefined; !page || page.length === CHAINS; ) {
      const found: object = { composite: { size: CHAINS, sources, after: page?.at(-1)?.key }, aggs };
      page = bucketsOf<Bucket>(await searches.search(streams, filter, { size: 0, aggs: { found } }));
      removed.push(...(await Promise.all(page.map((bucket) => removedOf(seals, kind, bucket)))));
    }
    return removed.flat();
  });
}

async function removedOf({ context, reader }: Seals, kind: ChainKind, bucket: Bucket): Promise<Removed[]> {
  const [{ chain }, stream] = [bucket.key, streamOfChain(kind)];
  const numbered = ({ from, to }: Period): Filter =>
    all(IS_SEAL, among('chain', [chain]), between('sealNumber', from, to));
  const ask = (numbers: Period, found: object) =>
    context.searches.search([stream], numbered(numbers), { size: 0, aggs: { found } });
  const lacking = async (numbers: Period): Promise<Period[]> => {
    const [reply, size] = [await ask(numbers, { value_count: { field: NUMBER } }), numbers.to - numbers.from + 1];
    const count = (reply?.aggregations?.found as Figure | undefined)?.value ?? 0;
    if (count === size || count === 0) return count === 0 ? [numbers] : [];
    if (size > LISTED) {
      const middle = numbers.from + Math.floor(size / 2);
      return [...(await lacking({ ...numbers, to: middle })), ...(await lacking({ ...numbers, from: middle + 1 }))];
    }
    const there = bucketsOf<{ key: number }>(await ask(numbers, { terms: { field: NUMBER, size } }));
    return without(
      numbers,
      there.map(({ key }) => ({ from: key, to: key })),
    );
  };
  const breaks = joined(
    await lacking({ from: Math.max(0, (bucket.least.value ?? 0) - 1), to: bucket.most.value ?? 0 }),
    1,
  );
  if (breaks.length > MOST_BREAKS) breaks.push(spanOf(breaks.splice(MOST_BREAKS)));
  const sealAt = (number: number) => reader.originals.first(stream, numbered({ from: number, to: number }));
  return Promise.all(
    breaks.map(async (numbers) => {
      const [before, after] = await Promise.all([sealAt(numbers.from - 1), sealAt(numbers.to + 1)]);
      const times = [before?.time ?? bucket.from.value, after?.end ?? bucket.to.value].map((time) => time ?? 0);
      const period = rounded({ from: Math.min(...times), to: Math.max(...times) }, HOUR_MS);
      return { ...period, chain, numbers, signedAt: after?.document.cgnat?.seal?.previous_ms ?? Math.max(...times) };
    }),
  );
}
