import type { KeyObject } from 'node:crypto';
import type { Question } from '../../inquiry/holdings/question.ts';
import type { Choice } from '../../inquiry/requests/choices.ts';
import type { Common } from '../../inquiry/requests/common.ts';
import type { RequestFile } from '../../inquiry/requests/request.ts';
import type { Answer } from '../../inquiry/verdict/answer.ts';
import type { ProblemBody } from '../http/problem.ts';
import type { Asking } from './asking.ts';
import type { Row, RowVerdict } from './row.ts';

// What the server and a batch's thread say to each other. The thread has no credentials, and reads no records.

export type { Choice };

export interface Order extends Asking {
  readonly files: readonly RequestFile[];
  readonly text?: string | undefined;
  readonly choices?: readonly Choice[] | undefined;
  readonly same_user?: boolean | undefined;
  readonly all_holders?: boolean | undefined;
  readonly case?: string | undefined;
  readonly usualToleranceMs: number;
  readonly maxBytes: number;
  readonly maxRows: number;
}

export interface Signing {
  readonly about: object;
  readonly key: KeyObject | undefined;
}

export interface Contents {
  readonly total: number;
  readonly refused: number;
  readonly files: readonly string[];
  readonly warnings: readonly string[];
  readonly format: 'csv' | 'xlsx';
}

export interface Preview extends Contents {
  readonly rows: readonly Row[];
  readonly refusals: readonly Row[];
}

export interface Sealed {
  readonly sha256: string;
  readonly seal: string;
  readonly signed: boolean;
  readonly created: string;
}

export type Download = 'reply' | 'csv' | 'xlsx' | 'ndjson' | 'evidence';

/** Some more of a batch's outcome. Each download is a series of gzip members. */
export interface Part {
  readonly rows: readonly (readonly [verdict: RowVerdict, json: string])[];
  readonly packed: readonly (readonly [Download, Uint8Array])[];
}

export interface Ending {
  readonly same_user: Common | undefined;
  readonly evidence: Sealed;
}

export interface Answered {
  readonly answers: Answer[];
  /** Evidence entries for those of the log's seals that no earlier answer rested on. */
  readonly seals: readonly object[];
}

export type ToThread = { order: Order } | { signing: Signing } | Answered;

export type FromThread =
  | { preview: Preview }
  | { questions: readonly Question[] }
  | { part: Part }
  | { ending: Ending }
  | { problem: { status: number; body: ProblemBody } };
