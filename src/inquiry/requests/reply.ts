import type { Grounds, Refusal } from '../../values/refusal.ts';
import type { Answer, Candidate } from '../verdict/answer.ts';
import type { ResultKind } from './result-columns.ts';

// What goes back to the requester. An answer's notes may name other customers, so all its words are made here.

const COLUMNS = [
  ...['verdict', 'at_utc', 'until_utc', 'subscriber_ip', 'subscriber_vrf', 'account', 'account_verdict'],
  ...['start_utc', 'end_utc', 'remark'],
];

const WANTED: Partial<Record<Grounds['field'], string>> = {
  address: 'one public address',
  port: 'the source port, as one number',
  protocol: 'the protocol, as TCP or UDP',
  time: 'the date with its year, the time of day and its offset from UTC',
  until: 'both ends of the period, each with its date and its offset from UTC',
  zone: 'the offset of the time from UTC',
};

function refusedRemark(refusal: Refusal | undefined): string {
  const wanted = refusal && WANTED[refusal.grounds.field];
  return `It could not be read in one way only. Please give ${wanted ?? 'the address, the source port, and the time with its offset from UTC'}.`;
}

/** What would leave one of several. */
function neededFor({ question, until, at, candidates }: Answer): string {
  const differ = (value: (candidate: Candidate) => unknown): boolean => new Set(candidates.map(value)).size > 1;
  const atOnce = candidates.filter(({ start, end }) => start && end && start <= at && at <= end).length > 1;
  const needs = [
    question.port === undefined && 'the source port',
    until !== undefined && 'the exact time, to the second',
    question.port !== undefined && differ(({ protocol }) => protocol) && 'the protocol',
    question.port !== undefined && atOnce && !question.destination?.port && 'the destination address and port',
  ].filter(Boolean);
  return needs.join(' and ') || 'the time to the millisecond, or another sighting of the same user';
}

function remarkOn(answer: Answer, named: boolean): string {
  const { verdict, candidates, gaps } = answer;
  const [first] = candidates;
  const many = `${candidates.length} subscribers may have had it`;
  const sentences = [
    !first && 'No record shows a holder. Please check the address, the source port, the time and its zone.',
    first && !named && `${many}, so none is named. Please give ${neededFor(answer)}.`,
    named && candidates.length > 1 && `${many}. All are listed, and the records do not say which is meant.`,
    named &&
      candidates.length === 1 &&
      verdict !== 'certain' &&
      'This is the only holder found, but the records do not prove it.',
    named &&
      candidates.some(({ account_verdict }) => account_verdict === 'ambiguous') &&
      'Where no account is given, the records do not say which one had the inside address.',
    verdict !== 'certain' && gaps.length > 0 && 'The log has a gap that could hide a holder.',
  ];
  return sentences.filter(Boolean).join(' ');
}

/** `allHolders`: the order asks for everyone who may have had the address. */
export function replyKind(allHolders = false): ResultKind {
  return {
    columns: COLUMNS,
    cellsOf({ request, answer }) {
      if (!answer)
        return [
          COLUMNS.map((name) =>
            name === 'verdict' ? 'error' : name === 'remark' ? refusedRemark(request.refusal) : '',
          ),
        ];
      const { verdict, at, until = '', candidates } = answer;
      const named = candidates.length === 1 || (allHolders && candidates.length > 0);
      const remark = remarkOn(answer, named);
      if (!named) return [[verdict, at, until, '', '', '', '', '', '', remark]];
      return candidates.flatMap((candidate) => {
        const { subscriber, account = '', account_verdict = '' } = candidate;
        const who = [
          subscriber.ip,
          String(subscriber.vrf ?? ''),
          account_verdict === 'ambiguous' ? '' : account,
          account_verdict,
        ];
        const holdings = until && candidate.holdings.length > 0 ? candidate.holdings : [candidate];
        return holdings.map(({ start, end }) => [verdict, at, until, ...who, start ?? '', end ?? '', remark]);
      });
    },
  };
}
