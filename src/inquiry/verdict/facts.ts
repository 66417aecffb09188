import type { KnownLeases } from '../accounts/known-leases.ts';
import type { Untranslated } from '../accounts/untranslated.ts';
import type { Telling } from '../facts/gaps.ts';
import type { Hole } from '../facts/holes.ts';
import type { Lapse } from '../facts/lapse.ts';
import type { Nat } from '../facts/nat.ts';
import type { NatLog } from '../facts/nat-log.ts';
import type { LogState } from '../facts/notes.ts';
import type { Profile } from '../facts/profile.ts';
import type { Holding } from '../holdings/holdings.ts';
import type { Question } from '../holdings/question.ts';
import type { LogRecord } from '../reader/record.ts';

/** All that a verdict is made from. Whatever could not be read is here too, as a hole. */
export interface Facts extends Omit<LogState, 'fromHold'> {
  /** With the NAT's clock error. */
  readonly question: Question;
  /** Those on the port around the time. */
  readonly holdings: readonly Holding[];
  /** Those that lack a record of a kind that was being logged. */
  readonly awaited: ReadonlySet<Holding>;
  /** The address is in several public VRFs and the question names none, so one holder keeps no other out. */
  readonly severalVrfs: boolean;
  readonly nat: Nat;
  /** Those in force of its units. */
  readonly statements: readonly LogRecord[];
  /** Every unit is set to `shares_ports: false`, and none has shown otherwise. */
  readonly unshared: boolean;
  /** What speaks against each open block, if anything. */
  readonly lapses: ReadonlyMap<Holding, Lapse | undefined>;
  /** The closed holdings whose unit had handed the address over by the time. */
  readonly superseded: ReadonlySet<Holding>;
  readonly profiles: readonly Profile[];
  /** Of all time: what was not looked at is a hole. */
  readonly log: NatLog;
  /** Where records of this very port are known to have been left unread. */
  readonly skipped: readonly Hole[];
  /** Records of this port that were not understood. */
  readonly notUnderstood: readonly Hole[];
  /** The notices of restarts since an open holding began. */
  readonly restarts: readonly LogRecord[];
  /** The address has records of single ports, beside any bindings of it whole. */
  readonly portsLogged: boolean;
  /** By subscriber. `listed` are the names on their records that a file lists for their address. */
  readonly accounts: ReadonlyMap<string, { readonly known: KnownLeases; readonly listed: readonly string[] }>;
  readonly untranslated: Untranslated | undefined;
  readonly telling: Telling;
  /** The records whose originals are gone. */
  readonly copies: ReadonlySet<LogRecord>;
}

/** What is known before the log's completeness is read. */
export type PortFacts = Pick<
  Facts,
  'question' | 'holdings' | 'awaited' | 'profiles' | 'severalVrfs' | 'unshared' | 'superseded'
>;

export function profileOf({ profiles }: PortFacts, { record }: Holding): Profile {
  return profiles.find(({ exporter }) => exporter === record.exporter) ?? (profiles[0] as Profile);
}
