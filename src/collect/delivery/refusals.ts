import type { Batch } from '../../ecs/batch.ts';
import type { Outcome } from './bulk-items.ts';

/** With more than this many refused for each one taken, the fault is the cluster's. */
const REFUSED_PER_TAKEN = 9;
/** At a low rate one bad document is all of its request, so this many in a row prove nothing yet. */
const FEW = 10;
/** These streams are too small to stop the others for, so they are judged by the whole request. */
const SMALL_STREAM = /cgnat\.(failure|collector)-/;
/** One pack holds thousands of records, and none is refused for what is in it. */
const PACKS = /cgnat\.archive-/;
const WHOLE = '';

/** How many documents each stream had taken by some moment. */
export type Taken = ReadonlyMap<string, number>;

/** Of a request that is sent again because its refusals were not believed. */
export interface Retrial {
  readonly whenDeferred: Taken;
  readonly whenSent: Taken;
}

interface Tally {
  taken: number;
  readonly refused: number[];
}

/**
 * Tells documents that are at fault from a cluster that is. Where a stream refuses nearly everything, a refusal is
 * believed only if it is repeated after the stream has taken enough other documents.
 */
export class Refusals {
  readonly #taken = new Map<string, number>();
  readonly #inARow = new Map<string, number>();
  #counting = false;

  /** Only differences mean anything, as counting begins when this is first asked. */
  get taken(): Taken {
    this.#counting = true;
    return new Map(this.#taken);
  }

  /** Returns the refused items that must be deferred. `vague` means that the reply blamed no document. */
  judge(part: Batch, outcomes: readonly (Outcome | undefined)[], retrial?: Retrial, vague = false): Set<number> {
    const deferred = new Set<number>();
    // Finding each document's stream misses the CPU's cache, which a healthy cluster need not pay for.
    if (!this.#counting && this.#inARow.size === 0 && !outcomes.includes('refused')) return deferred;
    const streams = tally(part, outcomes);
    for (const [stream, { taken, refused }] of streams) {
      if (refused.length <= taken * REFUSED_PER_TAKEN) {
        this.#taken.set(stream, (this.#taken.get(stream) ?? 0) + taken);
        if (taken > 0) this.#inARow.delete(stream);
        continue;
      }
      const inARow = (this.#inARow.get(stream) ?? 0) + refused.length;
      this.#inARow.set(stream, inARow);
      const others = (retrial?.whenSent.get(stream) ?? 0) - (retrial?.whenDeferred.get(stream) ?? 0);
      const few = !retrial && !vague && inARow < FEW && !PACKS.test(stream);
      if (few || refused.length <= others * REFUSED_PER_TAKEN) continue;
      for (const index of refused) if (judgedAs(part, index) === stream) deferred.add(index);
    }
    return deferred;
  }
}

function tally(part: Batch, outcomes: readonly (Outcome | undefined)[]): Map<string, Tally> {
  const whole: Tally = { taken: 0, refused: [] };
  const streams = new Map([[WHOLE, whole]]);
  const streamAt = streamReader(part);
  for (let index = 0; index < outcomes.length; index++) {
    const outcome = outcomes[index];
    if (!outcome) continue;
    const stream = streamAt(index);
    let own = streams.get(stream);
    if (!own) {
      own = { taken: 0, refused: [] };
      streams.set(stream, own);
    }
    if (outcome === 'refused') {
      whole.refused.push(index);
      if (own !== whole) own.refused.push(index);
    } else {
      whole.taken++;
      if (own !== whole) own.taken++;
    }
  }
  return streams;
}

const NAME_AT = '{"create":{"_index":"'.length;
const QUOTE = 0x22;

function judgedAs({ body, ends }: Batch, index: number): string {
  const start = (ends[index - 1] ?? 0) + NAME_AT;
  const name = body.toString('latin1', start, body.indexOf(QUOTE, start));
  return SMALL_STREAM.test(name) ? WHOLE : name;
}

/** It runs for every document, so a name is read only where it differs from the one before. */
function streamReader(part: Batch): (index: number) => string {
  const { body, ends } = part;
  const kindAt = NAME_AT + 'logs-cgnat.'.length;
  let [kind, stream] = [-1, WHOLE];
  return (index) => {
    const own = body.readUInt32BE((ends[index - 1] ?? 0) + kindAt);
    if (own !== kind) [kind, stream] = [own, judgedAs(part, index)];
    return stream;
  };
}
