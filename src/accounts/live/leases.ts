import type { LeaseRecord } from '../../ecs/lease.ts';
import type { Address } from '../../values/address/address.ts';
import { type Network, parseNetwork } from '../../values/address/network.ts';
import { writeWords } from '../prefix.ts';
import { isRestartOf } from '../radius/routers.ts';
import type { AccountSource } from '../source.ts';
import { FROM, LiveRows, NONE, POOL, SEEN, SESSION, UNTIL } from './rows.ts';

/** One router's addresses in one VRF. */
interface Pool extends Pick<LeaseRecord, 'nas' | 'nasName' | 'vrfName' | 'vrf' | 'exporters'> {
  /** In epoch seconds: the sessions last seen before it ended there. */
  restarted: number;
}

const OPEN = 0xffff_ffff;
const MAX_POOLS = 65_536;
/** In seconds. NAT records of a lease can come a while after its Stop, and so can its own repeats. */
const KEPT_ENDED = 3600;
const KEPT_SILENT = 30 * 86_400;
const SWEPT_PER_RECORD = 8;

/**
 * Each address's latest lease, so that documents can carry `user.name`. It is a help for searching only: it starts
 * empty, learns from Starts and interims, and lookups go by the stored records.
 */
export class LiveLeases implements AccountSource {
  readonly #rows = new LiveRows();
  readonly #pools: Pool[] = [];
  readonly #poolIds = new Map<string, number>();
  /** The prefix lengths in use, longest first, counted in the mapped form. */
  readonly #lengths = { ipv4: [] as number[], ipv6: [] as number[] };
  readonly #key = new Int32Array(4);

  /** Addresses and prefixes kept, with those whose lease has just ended. */
  get size(): number {
    return this.#rows.size;
  }

  /** `now` is the time of its arrival. */
  add(record: LeaseRecord, now: number): void {
    if (record.key === undefined) {
      // Accounting-On comes before the Starts of its own second, and Off after all.
      const restarted = record.time / 1000 + Number(record.action === 'accounting-off');
      for (const pool of this.#pools)
        if (isRestartOf(record, pool)) pool.restarted = Math.max(pool.restarted, restarted);
      return;
    }
    const pool = this.#poolOf(record);
    if (pool !== undefined)
      for (const text of record.networks) this.#update(parseNetwork(text) as Network, pool, record);
    // By the router's clock where that is behind, as the rows' own times are.
    const second = Math.min(now, record.time) / 1000;
    this.#rows.sweep(
      SWEPT_PER_RECORD,
      (row) => this.#until(row) < second - KEPT_ENDED || this.#rows.get(row, SEEN) < second - KEPT_SILENT,
    );
  }

  nameAt(address: Address, vrf: number | undefined, time: number, exporter?: string): string | undefined {
    const rows = this.#rows;
    const second = time / 1000;
    writeWords(address, this.#key);
    for (const length of typeof address === 'number' ? this.#lengths.ipv4 : this.#lengths.ipv6) {
      let [best, name] = [-1, undefined as string | undefined];
      for (let row = rows.find(this.#key, length); row !== NONE; row = rows.find(this.#key, length, row)) {
        const pool = this.#pools[rows.get(row, POOL)] as Pool;
        if (second < rows.get(row, FROM) || second >= this.#until(row)) continue;
        if ((pool.vrf ?? vrf) !== vrf || pool.exporters?.includes(exporter ?? '') === false) continue;
        const rank = Number(pool.vrf !== undefined) * 2 + Number(pool.exporters !== undefined);
        if (rank > best) name = rows.name(row);
        else if (rank === best && name !== rows.name(row)) name = undefined;
        best = Math.max(best, rank);
      }
      if (best >= 0) return name;
    }
    return undefined;
  }

  #until(row: number): number {
    const { restarted } = this.#pools[this.#rows.get(row, POOL)] as Pool;
    const until = this.#rows.get(row, UNTIL);
    return this.#rows.get(row, SEEN) < restarted ? Math.min(until, restarted) : until;
  }

  #update({ address, prefixLength }: Network, pool: number, record: LeaseRecord): void {
    const rows = this.#rows;
    const [lengths, length] =
      typeof address === 'number' ? [this.#lengths.ipv4, prefixLength + 96] : [this.#lengths.ipv6, prefixLength];
    const [second, stopped] = [record.time / 1000, record.action === 'lease-ended'];
    const session = Buffer.from(record.key as string, 'base64url').readUInt32BE();
    writeWords(address, this.#key);
    let row = rows.find(this.#key, length);
    while (row !== NONE && rows.get(row, POOL) !== pool) row = rows.find(this.#key, length, row);
    const same = row !== NONE && rows.get(row, SESSION) === session;
    if (row === NONE) {
      row = rows.add(this.#key, length);
      if (row === NONE) return;
      if (!lengths.includes(length)) lengths.push(length) && lengths.sort((a, b) => b - a);
    } else {
      // A late record must neither end the next holder's lease nor bring its own back.
      const tieLoses = same ? rows.get(row, UNTIL) !== OPEN : stopped;
      if (second < rows.get(row, SEEN) + Number(tieLoses)) return;
    }
    if (!same || this.#until(row) !== OPEN) rows.set(row, FROM, second);
    rows.set(row, POOL, pool);
    rows.set(row, SESSION, session);
    rows.set(row, SEEN, second);
    rows.set(row, UNTIL, stopped ? second : OPEN);
    // The old text stays if it is the same, or each interim would leave garbage in the old generation.
    if (!same || (record.account ?? rows.name(row)) !== rows.name(row)) rows.setName(row, record.account);
  }

  #poolOf({ nas, nasName, vrfName, vrf, exporters }: LeaseRecord): number | undefined {
    const key = `${nas}\n${vrfName}\n${vrf}\n${exporters}`;
    if (!this.#poolIds.has(key) && this.#pools.length < MAX_POOLS) {
      this.#poolIds.set(key, this.#pools.push({ nas, nasName, vrfName, vrf, exporters, restarted: 0 }) - 1);
    }
    return this.#poolIds.get(key);
  }
}
