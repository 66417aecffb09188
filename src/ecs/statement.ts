import { hash } from 'node:crypto';
import type { Document } from './document.ts';
import { type Observer, observerFields } from './observer.ts';
import { datasetOf, envelope } from './streams.ts';

export const STATEMENT = 'statement';

/** The settings of an exporter on which answers rest, by their names in the config file. `port_rest` is in ms. */
export const STORED_SETTINGS = ['group', 'shares_ports', 'port_rest', 'dialect'] as const;
export type StoredSetting = (typeof STORED_SETTINGS)[number];

/**
 * Besides a setting:
 * - `retired`: the time, in ISO 8601, from which an operator says that the exporter or the stream logs no more.
 * - `shown_sharing`: a public address and port that its log gave to two subscribers at once.
 * - `shown_dialect`: the dialect that its own numbers have settled.
 * - `shown_flows`: it exports flows with no NAT fields, as any router may.
 */
export type Subject = StoredSetting | 'retired' | 'shown_sharing' | 'shown_dialect' | 'shown_flows';

/** What is known of an exporter as a whole. The latest on each subject holds, for all of its log. Plain data. */
export interface Statement {
  /** Only a retirement names a stream. */
  readonly exporter: Observer & { readonly port?: number | undefined; readonly domain?: number | undefined };
  readonly subject: Subject;
  /** Undefined withdraws the one before. */
  readonly value: string | undefined;
  /** When it was made; or for what a log has shown, when that was. */
  readonly time: number;
  readonly collector?: string | undefined;
  readonly user?: string | undefined;
}

export function statementId({ exporter: { address, port, domain }, subject, value, time }: Statement): string {
  return hash('sha256', JSON.stringify([STATEMENT, address, port, domain, subject, value, time]), 'base64url').slice(
    0,
    20,
  );
}

/** It goes to the collector stream, which outlasts the records that it bears on. */
export function statementDocument(statement: Statement, namespace: string): Document {
  const { exporter, subject, value, time, collector, user } = statement;
  const { port, domain } = exporter;
  return {
    '@timestamp': new Date(time).toISOString(),
    ...envelope('collector', namespace),
    event: {
      kind: 'state',
      category: ['configuration'],
      type: ['info'],
      action: STATEMENT,
      dataset: datasetOf('collector'),
      reason: subject,
    },
    agent: collector === undefined ? undefined : { name: collector },
    user: user === undefined ? undefined : { name: user },
    observer: observerFields(exporter),
    cgnat: {
      exporter: (port ?? domain) === undefined ? undefined : { port, domain },
      statement: value === undefined ? undefined : { value },
    },
  };
}
