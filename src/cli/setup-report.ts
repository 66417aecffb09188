import type { Archiving } from '../cluster/archiving.ts';
import { FOREVER, inWords } from '../cluster/lifecycle/schedule.ts';
import type { SetupPlan, StreamRetention } from '../cluster/setup/plan.ts';
import type { Step } from '../cluster/setup/step.ts';
import { counted, styled } from './terminal.ts';

const DONE = { keep: 'unchanged', create: 'created', update: 'updated', 'roll over': 'rolled over' } as const;

const RECORDS = {
  translation: 'translations',
  failure: 'failures',
  collector: "the collector's reports",
  audit: 'audit records',
  account: 'leases',
  session: 'documents of packed sessions',
  archive: 'packs',
} as const;

export function stepLine({ action, subject }: Step, dryRun: boolean): string {
  const verb = dryRun && action !== 'keep' ? `would ${action}` : DONE[action];
  return `  ${styled(action === 'keep' ? 'dim' : 'green', verb.padEnd(16))}${subject}`;
}

/** One line for all the streams of which the same is said. */
function grouped<Stream extends { kind: keyof typeof RECORDS }>(
  streams: readonly Stream[],
  said: (stream: Stream) => string,
): string[] {
  return [...new Set(streams.map(said))].map((each) => {
    const records = streams.filter((stream) => said(stream) === each).map(({ kind }) => RECORDS[kind]);
    return `  ${new Intl.ListFormat('en-GB').format(records)} ${each}`;
  });
}

export function shardingLines(shardings: SetupPlan['shardings']): string[] {
  const lines = grouped(shardings, ({ shards, replicas, autoExpand }) => {
    const copies = autoExpand
      ? `${autoExpand.replace('-', ' to ')} replicas, as nodes allow`
      : counted(replicas, 'replica');
    return `have ${counted(shards, 'shard')} and ${copies}`;
  });
  return lines.length > 0 ? ['New indices:', ...lines] : [];
}

/** The guarantee. */
export function retentionLines(retentions: readonly StreamRetention[]): string[] {
  if (retentions.every(({ least }) => least === FOREVER)) {
    return ['Retention: none is set, so nothing is ever deleted.'];
  }
  const period = ({ least, most }: StreamRetention): string =>
    least === FOREVER
      ? 'never deleted'
      : `kept for at least ${inWords(least)}, ${most === FOREVER ? 'with no latest time, as their policy may never roll an index over or delete it' : `and deleted after ${inWords(most)} at the latest`}`;
  return ['Retention, counted from when a record is indexed:', ...grouped(retentions, (each) => `are ${period(each)}`)];
}

export function archiveLines(archiving: Archiving | undefined): string[] {
  if (!archiving) return [];
  if (!archiving.packs)
    return ['Archive: off. New sessions are documents; the packs that exist are still read and kept.'];
  const { documentsFor } = archiving;
  const documents =
    documentsFor === 0 ? 'alone' : `and as documents${documentsFor === FOREVER ? '' : ` for ${inWords(documentsFor)}`}`;
  return [
    `Archive: new sessions are written as packs ${documents}. Running collectors follow within a minute or two.`,
    '  Sessions that are documents already keep their whole retention; cgnat archive packs them.',
  ];
}

/** What a shorter retention would delete. */
export function shorteningLines(shortened: readonly StreamRetention[]): string[] {
  const time = (ms: number): string => `${new Date(ms).toISOString().slice(0, 19)}Z`;
  const due = shortened.flatMap((stream) => stream.due);
  const records = due.reduce((sum, index) => sum + index.records, 0);
  return [
    styled('bold', 'This shortens the retention:'),
    ...shortened.map(
      ({ kind, before = FOREVER, least }) =>
        `  ${RECORDS[kind]}: ${before === least ? 'every index' : `from ${before === FOREVER ? 'no limit' : inWords(before)}`} to ${inWords(least)}`,
    ),
    due.length === 0
      ? 'No index is that old yet, so nothing would be deleted now; those that exist would be deleted sooner.'
      : `It ${due.every(({ sure }) => sure) ? 'would' : 'may'} delete ${counted(records, 'record')} in ${counted(due.length, 'index', 'indices')} within minutes, for good:`,
    ...due.flatMap(({ name, records, span, sure }) => {
      const doubt = sure ? '' : '; the cluster does not say when it rolled over';
      return span || !sure
        ? `  ${name}  ${span ? `${counted(records, 'record')}, ${span.map(time).join(' to ')}` : 'closed'}${doubt}`
        : [];
    }),
  ];
}
