import { columnIndex, columnLetters } from '../../../values/csv/column-letters.ts';
import { fold, tidy } from '../../../values/fold.ts';
import { Refusal } from '../../../values/refusal.ts';

/** What a column can be. */
export const ROLES = [
  'address',
  'port',
  'protocol',
  'date',
  'time',
  'ampm',
  'until-date',
  'until',
  'until-ampm',
  'zone',
  'destination',
  'destination-port',
] as const;
export type Role = (typeof ROLES)[number];

/** The user's choices of columns, for all the tables of a batch. */
export class Picks {
  /** The flag or field that gives them. */
  readonly name: string;
  readonly #picks: readonly { entry: string; role: Role | 'ignore'; title: string }[];
  readonly #used = new Set<string>();

  constructor(entries: readonly string[], name: string) {
    this.name = name;
    this.#picks = entries.map((entry) => {
      const [, given = '', title = ''] = /^\s*([\w-]+)\s*=(.+)$/s.exec(entry) ?? [];
      const wanted = given.toLowerCase().replaceAll('_', '-');
      const role = [...ROLES, 'ignore' as const].find((each) => each === (ALIASES.get(wanted) ?? wanted));
      if (role) return { entry, role, title: keyOf(title) };
      throw new Refusal(
        `${name} takes ROLE=HEADER, where ROLE is ${ROLES.join(', ')} or ignore; "${entry}" is not that`,
        { field: 'file', code: 'unknown-column', setting: 'column' },
      );
    });
  }

  get any(): boolean {
    return this.#picks.length > 0;
  }

  /** How many of them name a cell of this row. */
  countIn(cells: readonly string[]): number {
    return this.#picks.filter(({ title }) => cells.some((cell) => keyOf(cell) === title)).length;
  }

  /** Those that apply under this header; `undefined` is "none". */
  under(header: readonly string[]): { role: Role | 'ignore'; index: number | undefined }[] {
    return this.#picks.flatMap(({ entry, role, title }) => {
      const titled = header.flatMap((cell, index) => (keyOf(cell) === title ? [index] : []));
      if (titled.length > 1) {
        const choices = titled.map((index) => `${role}=${columnLetters(index)}`);
        const message = `several columns are called "${title}"; give ${this.name} ${choices.join(' or ')}`;
        throw new Refusal(message, { field: 'file', code: 'several-columns', setting: 'column', choices });
      }
      const index = titled[0] ?? (/^[1-9]\d*$/.test(title) ? Number(title) - 1 : columnIndex(title.toUpperCase()));
      if (title !== 'none' && (index === undefined || index >= header.length)) return [];
      this.#used.add(entry);
      return { role, index };
    });
  }

  /** A mistyped choice must not leave the guess that it was meant to replace. */
  requireAllUsed(): void {
    const unused = this.#picks.find(({ entry }) => !this.#used.has(entry));
    if (!unused) return;
    throw new Refusal(`${this.name} "${unused.entry}" names no column; give its header, or its letter`, {
      field: 'file',
      code: 'unknown-column',
      setting: 'column',
    });
  }
}

const ALIASES = new Map(
  Object.entries({ ip: 'address', timezone: 'zone', timestamp: 'time', from: 'time', to: 'until' }),
);

const keyOf = (title: string): string => fold(tidy(title));
