import type { Document } from '../../ecs/document.ts';
import type { Gap } from '../../inquiry/facts/gaps.ts';
import type { Note } from '../../inquiry/facts/notes.ts';
import { formatTarget } from '../../inquiry/holdings/question.ts';
import type { Identified } from '../../inquiry/reader/record.ts';
import { portsOf } from '../../inquiry/requests/result-columns.ts';
import type { Answer, Candidate } from '../../inquiry/verdict/answer.ts';
import { nameOf, sentenceOf } from '../../inquiry/verdict/wording.ts';
import { counted, printable, styled } from '../terminal.ts';
import { leaseLine } from './account-text.ts';

/** Of a list that --json gives in full. */
const SHOWN = 10;

const COLOURS = { certain: 'green', probable: 'yellow', ambiguous: 'yellow', none: 'bold' } as const;

export function answerText(answer: Answer): string {
  const { verdict, why, at, until, question, candidates, gaps, notes } = answer;
  const sections = [
    [
      `${styled(COLOURS[verdict], `${verdict}:`)} ${printable(sentenceOf(answer))}`,
      ...(why ? [`Why: ${printable(why)}`] : []),
    ],
    [
      until ? `Period     ${at} to ${until} (UTC)` : `Time       ${at} (UTC)`,
      `As asked   ${printable(question.timezone ? `${question.time} in ${question.timezone}` : question.time)}`,
      `Tolerance  ${question.tolerance_ms / 1000} s`,
      ...(question.destination ? [`Far end    ${formatTarget(question.destination)}`] : []),
    ],
    ...candidates.map(until ? holderLines : candidateLines),
    gaps.length > 0 ? ['Gaps in the log that could hide a record:', ...some(gaps, 'gap', gapLine)] : [],
    notes.filter(({ message }) => message !== why).map(noteLine),
  ];
  return sections.flatMap((lines) => (lines.length > 0 ? `${lines.join('\n')}\n` : [])).join('\n');
}

function candidateLines(candidate: Candidate): string[] {
  const { start, end, reassigned, reason, evidence, untranslated } = candidate;
  const open = reassigned ? `no end logged, and someone else's from ${reassigned}` : 'no end logged';
  return [
    `${styled('bold', `Subscriber ${printable(nameOf(candidate))}`)}: ${reason}`,
    ...(untranslated ? [] : [`  ${start ? `from ${start}` : 'no start logged'}, ${end ? `until ${end}` : open}`]),
    ...some(evidence, 'record', (document) => `  ${recordLine(document)}`),
    ...leaseLines(candidate),
  ];
}

/** For a period: every holding, with nothing left to --json. */
function holderLines(candidate: Candidate): string[] {
  const lines = candidate.holdings.map((holding) => {
    const words = [
      holding.start ?? 'no start logged',
      'to',
      holding.end ?? 'no end logged',
      '',
      holding.protocol,
      portsOf(holding),
    ];
    return printable(`  ${words.filter((word) => word !== undefined).join(' ')}`);
  });
  return [
    `${styled('bold', `Subscriber ${printable(nameOf(candidate))}`)}: ${candidate.reason}`,
    ...lines,
    ...leaseLines(candidate),
  ];
}

/** Those that do not count at the time are shown only where none does. */
function leaseLines({ leases = [] }: Candidate): string[] {
  const bearing = leases.filter(({ role }) => role !== 'other');
  return some(bearing.length > 0 ? bearing : leases, 'lease', leaseLine);
}

function some<Item>(items: readonly Item[], noun: string, line: (item: Item) => string): string[] {
  const more =
    items.length > SHOWN ? [`  and ${counted(items.length - SHOWN, `more ${noun}`)}, which --json lists`] : [];
  return [...items.slice(0, SHOWN).map(line), ...more];
}

export function recordLine(document: Identified): string {
  const { event, cgnat, network, observer, user } = document;
  const { ip, vrf, realm } = cgnat?.subscriber ?? {};
  const remote = network?.direction === 'inbound' ? document.source : document.destination;
  const words = [
    document['@timestamp'],
    event.action.padEnd('session-created'.length),
    network?.transport ?? network?.iana_number,
    ip && nameOf({ subscriber: { ip, vrf, realm }, account: user?.name }),
    cgnat?.public?.ip && `as ${publicText(cgnat.public)}`,
    remote?.ip && `${network?.direction === 'inbound' ? 'from' : 'to'} ${formatTarget({ ...remote, ip: remote.ip })}`,
    event.start && `since ${event.start}`,
    cgnat?.pool?.name && `pool ${cgnat.pool.name}`,
    cgnat?.limit?.kind,
    (observer?.name ?? observer?.ip) && `[${observer?.name ?? observer?.ip}]`,
  ];
  return printable(words.filter(Boolean).join('  '));
}

function publicText({
  ip = '',
  port,
  port_start,
  port_end,
  port_step = 1,
}: NonNullable<NonNullable<Document['cgnat']>['public']>): string {
  if (port_start === undefined) return formatTarget({ ip, port });
  return `${formatTarget({ ip, port: port_start })}-${port_end ?? '?'}${port_step > 1 ? ` step ${port_step}` : ''}`;
}

export function gapLine({ start, end, action, exporter, exporter_name, message }: Gap): string {
  const whose = [exporter_name, exporter].filter(Boolean).join(', ');
  return printable(`  ${start} to ${end}  ${action}${whose && ` [${whose}]`}: ${message}`);
}

export function noteLine({ message }: Note): string {
  return `${styled('yellow', 'Note:')} ${printable(message)}`;
}
