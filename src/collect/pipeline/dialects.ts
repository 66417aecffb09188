import { hash } from 'node:crypto';
import type { Dialect } from '../../decode/nat/profile.ts';
import type { Meaning } from '../../decode/nat/template-plan.ts';
import type { DataSet } from '../../decode/wire/handler.ts';
import type { Records } from '../../decode/wire/records.ts';
import type { Exporter } from './exporters.ts';

/** Of all exporters. The oldest goes, and is learnt again. */
const MAX_LAYOUTS = 16_384;
/** A collector warns of a tie that has stayed open this long. */
const WARNING_WAIT_MS = 60_000;

/** What one exporter has sent in one template layout. Plain data, so that a checkpoint can hold it. */
export interface LayoutEvidence {
  readonly key: string;
  /** Those of its numbers that only one dialect has, and of the ties that were broken in it. */
  shown: readonly Dialect[];
  /** The dialects between which a record of it had to choose. */
  tied: readonly Dialect[];
}

interface DialectSink {
  /** Undefined if a tie stays open. */
  settled(exporter: Exporter, dialect: Dialect | undefined, time: number): void;
  warning(exporter: Exporter, text: string): void;
}

/**
 * Breaks ties between dialects by an exporter's other numbers. Evidence belongs to the layout that it came in, and counts
 * only for a stream that has this layout now. So it outlasts restarts, but says nothing of another device at the address.
 */
export class DialectInference {
  readonly #byKey = new Map<string, LayoutEvidence>();
  readonly #byTemplate = new WeakMap<Records, LayoutEvidence>();
  readonly #warnings = new Map<LayoutEvidence, { exporter: Exporter; text: string; dueAt: number }>();
  readonly #sink: DialectSink;

  constructor(sink: DialectSink) {
    this.#sink = sink;
  }

  /** The meaning that the evidence chooses, or else the tie itself. */
  choose(meaning: Meaning, set: DataSet): Meaning {
    const dialect = meaning.tie && soleAmong([...meaning.tie.keys()], this.#layoutsOf(set));
    return (dialect && meaning.tie?.get(dialect)) ?? meaning;
  }

  /** Learns from a record that had this meaning before any choice. */
  note({ only, tie, problem }: Meaning, set: DataSet, exporter: Exporter, time: number): void {
    const own = this.#evidenceOf(set.records, exporter.address);
    if (tie) {
      const tied = [...tie.keys()];
      this.#add(own, 'tied', tied);
      const dialect = soleAmong(tied, this.#layoutsOf(set));
      this.#settle(own, dialect, exporter, time);
      if (dialect || !problem || this.#warnings.has(own) || this.#warnings.size >= MAX_LAYOUTS) return;
      this.#warnings.set(own, { exporter, text: problem.message, dueAt: set.message.receivedAt + WARNING_WAIT_MS });
    } else if (only && !set.stale && !own.shown.includes(only)) {
      this.#add(own, 'shown', [only]);
      // No further record of a tie may ever come, and the earlier ones wait for this.
      const layouts = this.#layoutsOf(set);
      for (const layout of layouts) {
        if (layout.tied.includes(only)) this.#settle(layout, soleAmong(layout.tied, layouts), exporter, time);
      }
    }
  }

  tick(now: number): void {
    for (const [layout, { exporter, text, dueAt }] of this.#warnings) {
      if (dueAt > now) continue;
      this.#warnings.delete(layout);
      this.#sink.warning(exporter, text);
    }
  }

  snapshot(): LayoutEvidence[] {
    return [...this.#byKey.values()].flatMap((each) => (each.shown.length + each.tied.length > 0 ? { ...each } : []));
  }

  restore(saved: readonly LayoutEvidence[]): void {
    for (const evidence of saved) this.#byKey.set(evidence.key, { ...evidence });
  }

  #settle(layout: LayoutEvidence, dialect: Dialect | undefined, exporter: Exporter, time: number): void {
    if (dialect) {
      this.#add(layout, 'shown', [dialect]);
      this.#warnings.delete(layout);
    }
    this.#sink.settled(exporter, dialect, time);
  }

  #add(layout: LayoutEvidence, list: 'shown' | 'tied', dialects: readonly Dialect[]): void {
    for (const dialect of dialects) if (!layout[list].includes(dialect)) layout[list] = [...layout[list], dialect];
  }

  #layoutsOf({ records, stream, message: { origin } }: DataSet): LayoutEvidence[] {
    const layouts = [this.#evidenceOf(records, origin.address)];
    for (const other of stream?.templates.values() ?? []) {
      if (other.withdrawn || other.stale || other.records === records) continue;
      layouts.push(this.#evidenceOf(other.records, origin.address));
    }
    return layouts;
  }

  #evidenceOf(records: Records, address: string): LayoutEvidence {
    const known = this.#byTemplate.get(records);
    if (known) return known;
    const fields = records.template.fields.map(({ enterprise, id, length }) => `${enterprise}/${id}:${length}`);
    const key = `${address} ${hash('sha256', fields.join(), 'base64url').slice(0, 16)}`;
    const evidence = this.#byKey.get(key) ?? { key, shown: [], tied: [] };
    this.#byKey.delete(key);
    if (this.#byKey.size >= MAX_LAYOUTS) this.#byKey.delete(this.#byKey.keys().next().value as string);
    this.#byKey.set(key, evidence);
    this.#byTemplate.set(records, evidence);
    return evidence;
  }
}

function soleAmong(tied: readonly Dialect[], layouts: readonly LayoutEvidence[]): Dialect | undefined {
  const found = tied.filter((dialect) => layouts.some(({ shown }) => shown.includes(dialect)));
  return found.length === 1 ? found[0] : undefined;
}
