import type { Document } from '../../ecs/document.ts';
import { all, among, any, atLeast, during, is, lacks } from '../reader/filter.ts';
import type { Period } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';

// The audit log, as an auditor searches it.

export interface TrailQuestion {
  readonly period: Period;
  /** A customer's account or inside address that was shown or asked about. */
  readonly account?: string | undefined;
  readonly subscriber?: string | undefined;
  /** Who asked: their cluster account or their login. */
  readonly user?: string | undefined;
  readonly case?: string | undefined;
}

/** In time order. */
export async function* trailOf(reader: Reader, asked: TrailQuestion): AsyncGenerator<Document[]> {
  const either = (value: string | undefined, ...fields: Parameters<typeof among>[0][]) =>
    value === undefined ? undefined : any(...fields.map((field) => among(field, [value])));
  const filter = all(
    during(asked.period),
    either(asked.account, 'auditAccounts', 'auditQuery'),
    either(asked.subscriber, 'auditAddresses', 'auditQuery'),
    either(asked.user, 'account', 'auditLogin'),
    is('auditCase', asked.case),
  );
  for await (const page of reader.pages('audit', filter)) yield page.map(({ document }) => document);
}

/** When the last lookup was made that showed someone and did not log whom, as earlier releases did not. */
export async function lastNameless(reader: Reader, period: Period): Promise<number | undefined> {
  const filter = all(during(period), atLeast('auditCandidates', 1), lacks('auditAddresses'));
  return (await reader.first('audit', filter, 'desc'))?.time;
}
