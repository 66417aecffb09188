import type { Coverage } from '../../ecs/coverage.ts';
import type { LedgerState } from '../coverage/ledger.ts';
import type { SequenceRange } from '../coverage/sequence-range.ts';
import type { StreamCoverageState } from '../coverage/state.ts';

// A checkpoint has three keys of its own: `stretches` for ranges, `bridge` for gapBefore and `witness` for lastRecord.
// They are part of the data directory's format.

export interface StoredPeriod extends Omit<Coverage, 'lastRecord'> {
  readonly witness: Coverage['lastRecord'];
}

interface StoredRange extends Omit<SequenceRange, 'lastRecord' | 'gapBefore'> {
  readonly witness: SequenceRange['lastRecord'];
  readonly bridge: SequenceRange['gapBefore'];
}

interface StoredStream extends Omit<StreamCoverageState, 'ranges'> {
  readonly stretches: readonly StoredRange[];
}

type Exporter = LedgerState[number];
type LedgerOf<State> = readonly (Omit<Exporter, 'streams'> & {
  readonly streams: readonly (Omit<Exporter['streams'][number], 'state'> & { readonly state: State })[];
})[];

export type StoredLedger = LedgerOf<StoredStream>;

export function storePeriod({ lastRecord, ...rest }: Coverage): StoredPeriod {
  return { witness: lastRecord, ...rest };
}

export function readPeriod({ witness, ...rest }: StoredPeriod): Coverage {
  return { lastRecord: witness, ...rest };
}

export function storeLedger(ledger: LedgerState): StoredLedger {
  return mapStreams(ledger, ({ ranges, ...state }: StreamCoverageState) => ({
    stretches: ranges.map(({ lastRecord, gapBefore, ...rest }) => ({
      witness: lastRecord,
      bridge: gapBefore,
      ...rest,
    })),
    ...state,
  }));
}

export function readLedger(ledger: StoredLedger): LedgerState {
  return mapStreams(ledger, ({ stretches, ...state }: StoredStream) => ({
    ranges: stretches.map(({ witness, bridge, ...rest }) => ({ lastRecord: witness, gapBefore: bridge, ...rest })),
    ...state,
  }));
}

function mapStreams<From, To>(ledger: LedgerOf<From>, change: (state: From) => To): LedgerOf<To> {
  return ledger.map((exporter) => ({
    ...exporter,
    streams: exporter.streams.map((stream) => ({ ...stream, state: change(stream.state) })),
  }));
}
