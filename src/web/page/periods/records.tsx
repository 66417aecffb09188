import type { JSX } from 'preact';
import type { Identified } from '../../../inquiry/reader/record.ts';
import type { HistoryReply } from '../../api/periods.ts';
import { call } from '../api.ts';
import { bodyOf, useKept, type Values } from '../links.ts';
import { Alert } from '../parts/alert.tsx';
import { Caveats } from '../parts/caveats.tsx';
import { Handover, SaveEvidence, useFoot } from '../parts/evidence.tsx';
import { RECORD_COLUMNS } from '../parts/records.tsx';
import { type Columns, Table } from '../parts/table.tsx';
import { useRequest } from '../use-question.ts';
import { number, spaced } from '../words.ts';
import { Pager } from './pager.tsx';

const PAGE = 50;

const COLUMNS: Columns<Identified> = {
  ...RECORD_COLUMNS,
  Event: ({ event, network }) => (
    <div>
      {spaced(event.action)}
      {network?.direction === 'inbound' ? <b> Inbound</b> : <span class="hint"> {network?.direction}</span>}
    </div>
  ),
  Subscriber: ({ cgnat }) => {
    const { ip, vrf, realm } = cgnat?.subscriber ?? {};
    return [ip, vrf !== undefined && `VRF\u00a0${vrf}`, realm && `realm ${realm}`].filter(Boolean).join(', ');
  },
};

/** The server gives a long history in parts, each audited and with its own evidence file. `asked` gets the next one. */
export function PagedRecords({ first, asked }: { first: HistoryReply; asked: Values }): JSX.Element {
  const start = { parts: [first], index: 0, offset: 0 };
  const [kept, show] = useKept('records', start);
  const { parts, index, offset } = kept.parts[0] === first ? kept : start;
  const request = useRequest<void>();
  const { records, cursor, evidence, notes } = parts[index] as HistoryReply;
  useFoot(asked.case, evidence);
  const sum = (some: readonly HistoryReply[]): number => some.reduce((all, each) => all + each.records.length, 0);
  const [before, shown] = [sum(parts.slice(0, index)), records.slice(offset, offset + PAGE)];
  const allRead = parts.at(-1)?.cursor === undefined;
  const total = allRead ? sum(parts) : Math.max(sum(parts), first.summary.records);

  const turn = (to: number, at: number, all = parts): void => {
    request.clear();
    show({ parts: all, index: to, offset: at });
  };
  function next(): void {
    if (offset + PAGE < records.length) turn(index, offset + PAGE);
    else if (parts[index + 1]) turn(index + 1, 0);
    else if (!request.busy) {
      request.run(async (signal) => {
        const part = await call<HistoryReply>(
          'POST',
          'history',
          { ...bodyOf(asked), cursor, summary: false, evidence: true },
          signal,
        );
        if (!signal.aborted) turn(index + 1, 0, [...parts, part]);
      });
    }
  }
  function previous(): void {
    if (offset > 0) turn(index, offset - PAGE);
    else turn(index - 1, Math.max(0, Math.ceil((parts[index - 1]?.records.length ?? 0) / PAGE) - 1) * PAGE);
  }
  const span = (from: number, count: number): string => `${number(from + 1)} to ${number(from + count)}`;
  return (
    <>
      {(total > 0 || !allRead) && (
        <Pager
          onPrevious={index + offset > 0 && previous}
          onNext={(offset + PAGE < records.length || cursor !== undefined) && next}
        >
          {shown.length > 0
            ? `Records ${span(before + offset, shown.length)} of ${!allRead && first.summary.through ? 'at least ' : ''}${number(total)}.`
            : `No further record was found${cursor === undefined ? '.' : ' so far. Next searches on.'}`}
        </Pager>
      )}
      <Alert problem={request.problem} onRetry={next} />
      {index > 0 && <Caveats notes={notes.filter(({ code }) => code === 'not-audited')} />}
      {shown.length > 0 && <Table label="Records" columns={COLUMNS} items={shown} />}
      {evidence && (
        <Handover sealed={evidence}>
          <SaveEvidence evidence={evidence} />
          {first.cursor !== undefined && records.length > 0 && (
            <p class="hint">It has records {span(before, records.length)} alone. An export has the whole period.</p>
          )}
        </Handover>
      )}
    </>
  );
}
