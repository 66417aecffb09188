import type { Cluster } from '../../cluster/connect.ts';
import { requireHoldIndex } from '../../cluster/hold-index.ts';
import { sealingDelay } from '../../collect/delivery/archiver.ts';
import { writerKey } from '../../collect/delivery/sealer.ts';
import type { Settings } from '../../config/schema.ts';
import { Failure, UsageError } from '../../errors.ts';
import { iso } from '../../values/time/parse.ts';
import type { Asker } from '../evidence/asker.ts';
import { Audit, type AuditAction } from '../evidence/audit.ts';
import { sessionLosses } from '../export/losses.ts';
import type { Gap } from '../facts/gaps.ts';
import type { Note } from '../facts/notes.ts';
import { IDLE_MS } from '../facts/reach.ts';
import { caveatsOf, openScope } from '../history/scope.ts';
import { clusterReader } from '../reader/cluster/reader.ts';
import { canonical, HOLD_FORMAT, type Hold, holdId, targetText } from '../reader/holds/hold.ts';
import { MAX_HOLDS, Register } from '../reader/holds/register.ts';
import { withSignature } from '../reader/holds/signature.ts';
import { ALWAYS } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import { type Copying, copyHold } from './copy.ts';
import { CopyWriter } from './copy-writer.ts';

export type HoldOrder = Pick<Hold, 'case' | 'target' | 'period' | 'until'>;

export type Watcher = Pick<Copying, 'warning' | 'progress'>;

/** What a hold misses is lost for good, so it reads more of the log than a question does. */
const MOST_READ = 250_000;

/** All that can be done with holds, each step audited before it is taken. */
export class Custody {
  readonly #cluster: Cluster;
  readonly #namespace: string;
  readonly #settings: Settings;
  readonly #asker: Asker;
  readonly #watcher: Watcher;
  readonly #register: Register;
  readonly #audit: Audit;

  constructor(cluster: Cluster, settings: Settings, asker: Asker, watcher: Watcher) {
    [this.#cluster, this.#namespace, this.#asker, this.#watcher] = [cluster, settings.namespace, asker, watcher];
    this.#settings = settings;
    this.#register = new Register(cluster, settings.namespace);
    this.#audit = new Audit(cluster, settings, asker);
  }

  /** A case's, or everyone's. A case or an id that has none is refused, as it is likely mistyped. */
  async find(reference?: string, id?: string): Promise<Hold[]> {
    const holds = (await this.#register.read()).filter(
      (hold) => (reference ?? hold.case) === hold.case && (id ?? hold.id) === hold.id,
    );
    if (holds.length > 0 || reference === undefined) return holds;
    throw new UsageError(`case "${reference}" has no hold${id ? ` ${id}` : ''}; cgnat hold list shows them all`);
  }

  async list(reference?: string): Promise<Hold[]> {
    const holds = await this.find(reference);
    this.#warn(await this.#audit.write('hold-list', [{ query: reference === undefined ? 'all cases' : 'one case' }]));
    return holds;
  }

  /** The same order again copies afresh, and can only lengthen it. */
  async add(order: HoldOrder, now = Date.now()): Promise<Hold> {
    const { case: reference, target, period } = order;
    // Refuses a mistyped subscriber or namespace before anything is made.
    await openScope(this.#reader(), target, period);
    const [id, holds] = [holdId(reference, target, period), await this.#register.read()];
    const known = holds.find((hold) => hold.id === id);
    if (!known && holds.length >= MAX_HOLDS) throw new Failure(`there are ${MAX_HOLDS} holds, the most; release some`);
    if (known) requireLonger(known, order.until);
    const added = { at: now, by: this.#asker.user };
    const hold = {
      ...(known ?? { version: HOLD_FORMAT, id, ...order, target: canonical(target), added, sealed: true }),
      until: order.until,
    };
    await requireHoldIndex(this.#cluster, this.#namespace);
    this.#warn(await this.#log('hold-add', [hold]));
    return this.#copy(await this.#register.save(hold), true, now);
  }

  async topUp(hold: Hold, afresh: boolean, now = Date.now()): Promise<Hold> {
    requireInForce(hold);
    this.#warn(await this.#log('hold-top-up', [hold]));
    return this.#copy(hold, afresh, now);
  }

  async extend(holds: readonly Hold[], until: number | undefined): Promise<Hold[]> {
    for (const hold of holds) requireLonger(hold, until);
    const extended = holds.map((hold) => ({ ...hold, until }));
    this.#warn(await this.#log('hold-extend', extended));
    for (const hold of extended) await this.#register.save(hold);
    return extended;
  }

  /** Gives how many copies went. Unlike the rest, it is not done unless it can be audited. */
  async release(hold: Hold): Promise<number> {
    const failure = await this.#log('hold-release', [hold]);
    if (failure) throw new Failure(`nothing was released, as that could not be written to the audit log: ${failure}`);
    await this.#register.save({ ...hold, releasing: true });
    const count = await this.#writer(hold).removeAll();
    await this.#register.remove(hold);
    return count;
  }

  /** What the originals, or the hold in their place, lack of its period so far. */
  async caveats({ target, period }: Pick<Hold, 'target' | 'period'>): Promise<{ gaps: Gap[]; notes: Note[] }> {
    const past = { ...period, to: Math.min(period.to, Date.now()) };
    if (past.from > past.to) return { gaps: [], notes: [] };
    const scope = await openScope(this.#reader(), target, past);
    const losses = await sessionLosses(scope, { openForMs: IDLE_MS, read: ALWAYS, kinds: new Set() });
    const { gaps, notes } = await caveatsOf(scope, losses, false);
    return { gaps, notes: notes.filter(({ code }) => code === 'counted-only') };
  }

  async #copy(hold: Hold, afresh: boolean, now: number): Promise<Hold> {
    const writer = this.#writer(hold);
    const key = writerKey(this.#settings, this.#watcher.warning);
    const standing = await this.#register.standingOf(hold);
    const sealing = { key, open: () => this.#reader(), sealingMs: await sealingDelay(this.#cluster, this.#settings) };
    const copied = await copyHold(hold, { ...this.#watcher, ...sealing, writer, afresh, now });
    // A copying can take hours, in which the hold may be extended or released.
    const latest = (await this.#register.read()).find(({ id }) => id === hold.id);
    if (latest && !latest.releasing) {
      if (standing !== 'flawed')
        return this.#register.save(withSignature({ ...hold, until: latest.until }, copied, key));
      this.#watcher.warning(
        `hold ${hold.id} is not as it was signed, or its key is not among trusted_keys, so it proves no time complete; add it again under another case while the originals last`,
      );
      return latest;
    }
    await writer.removeAll();
    throw new Failure(`hold ${hold.id} was released meanwhile, so its new copies have been removed too`);
  }

  #log(action: AuditAction, holds: readonly Hold[]): Promise<string | undefined> {
    const entries = holds.map(({ case: reference, target, period, until }) => ({
      query: targetText(target),
      case: reference,
      from: iso(period.from),
      to: iso(period.to),
      until: until === undefined ? undefined : iso(until),
    }));
    return this.#audit.write(action, entries);
  }

  #warn(failure: string | undefined): void {
    if (failure) this.#watcher.warning(`this could not be written to the audit log: ${failure}`);
  }

  #reader(): Reader {
    return clusterReader(this.#cluster, this.#namespace, { mostRead: MOST_READ });
  }

  #writer({ id }: Hold): CopyWriter {
    return new CopyWriter(this.#cluster, this.#namespace, id);
  }
}

function requireInForce({ id, releasing }: Hold): void {
  if (releasing) throw new Failure(`hold ${id} is half released; run cgnat hold release again to finish that`);
}

function requireLonger(hold: Hold, until: number | undefined): void {
  requireInForce(hold);
  if ((until ?? Infinity) >= (hold.until ?? Infinity)) return;
  const lasts = hold.until === undefined ? 'is open-ended' : `lasts until ${iso(hold.until)}`;
  throw new UsageError(`hold ${hold.id} ${lasts}, and --until would shorten it; to end it, use cgnat hold release`);
}
