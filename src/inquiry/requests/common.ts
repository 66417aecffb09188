import type { Note } from '../facts/notes.ts';
import type { Answer, Candidate } from '../verdict/answer.ts';

/** One customer over several sightings: an account where that is known, since inside addresses change hands. */
export interface Suspect {
  readonly account?: string | undefined;
  readonly subscribers: readonly Candidate['subscriber'][];
  /** The sightings, counted from 1, whose records do not show them. */
  readonly missing_from: readonly number[];
}

export interface Common {
  /** Those that were answered. */
  readonly sightings: number;
  /** In every one of them. */
  readonly common: readonly Suspect[];
  /** Missing only where a gap could hide them. */
  readonly not_excluded: readonly Suspect[];
  readonly with_gaps: readonly number[];
  readonly unread: readonly number[];
  readonly notes: readonly Note[];
}

interface Seen {
  readonly subscribers: Map<string, Candidate['subscriber']>;
  readonly sightings: Set<number>;
}

export const keyOf = ({ ip, vrf, realm }: Candidate['subscriber']): string => JSON.stringify([ip, vrf, realm]);

/** Narrows several sightings of one user to the subscribers who are candidates in all of them. */
export class Sightings {
  readonly #byAccount = new Map<string, Seen>();
  /** Candidates with no account. */
  readonly #byAddress = new Map<string, Seen>();
  readonly #answered: number[] = [];
  readonly #withGaps: number[] = [];
  readonly #unread: number[] = [];

  /** With no answer, it is a row that could not be read. */
  add(answer: Answer | undefined): void {
    const number = this.#answered.length + this.#unread.length + 1;
    (answer ? this.#answered : this.#unread).push(number);
    if (!answer) return;
    if (answer.gaps.length > 0 || answer.notes.some(({ code }) => code === 'not-all-read')) this.#withGaps.push(number);
    for (const { subscriber, account } of answer.candidates) {
      const [table, key] = account === undefined ? [this.#byAddress, keyOf(subscriber)] : [this.#byAccount, account];
      const seen: Seen = table.get(key) ?? { subscribers: new Map(), sightings: new Set() };
      seen.subscribers.set(keyOf(subscriber), subscriber);
      seen.sightings.add(number);
      table.set(key, seen);
    }
  }

  result(): Common {
    const named = new Set([...this.#byAccount.values()].flatMap(({ subscribers }) => [...subscribers.keys()]));
    const unnamed = [...this.#byAddress].filter(([key]) => !named.has(key));
    const doubtful = new Set(this.#withGaps);
    const suspects = [...this.#byAccount, ...unnamed.map(([, seen]) => [undefined, seen] as const)].flatMap(
      ([account, { subscribers, sightings }]): Suspect[] => {
        const others = [...subscribers.keys()].map((key) => this.#byAddress.get(key)?.sightings);
        const shows = (number: number): boolean => sightings.has(number) || others.some((each) => each?.has(number));
        if (!this.#answered.every((number) => shows(number) || doubtful.has(number))) return [];
        return [
          {
            account,
            subscribers: [...subscribers.values()],
            missing_from: this.#answered.filter((each) => !shows(each)),
          },
        ];
      },
    );
    return {
      sightings: this.#answered.length,
      common: suspects.filter(({ missing_from }) => missing_from.length === 0),
      not_excluded: suspects.filter(({ missing_from }) => missing_from.length > 0),
      with_gaps: this.#withGaps,
      unread: this.#unread,
      notes: this.#notes(),
    };
  }

  #notes(): Note[] {
    const [answered, gapped] = [this.#answered.length, this.#withGaps.length];
    const notes: [boolean, string, string][] = [
      [answered < 2, 'one-sighting', 'Fewer than two sightings were answered, so nothing is narrowed.'],
      [
        this.#unread.length > 0,
        'sighting-unread',
        `These sightings could not be read, and exclude nobody: ${this.#unread.join(', ')}.`,
      ],
      [
        gapped > 0,
        'sighting-gap',
        `The log has gaps at these sightings, so they exclude nobody: ${this.#withGaps.join(', ')}.`,
      ],
      [
        gapped > 0 && gapped === answered,
        'all-gaps',
        'Every sighting has a gap, so the user may be someone who is not listed.',
      ],
      [
        this.#byAddress.size > 0,
        'by-address',
        'Where no account is known, subscribers are matched by inside address, which may have changed hands between the sightings.',
      ],
      [
        true,
        'not-proof',
        'A subscriber who is always on that address is common to any sightings, so this narrows and does not prove.',
      ],
    ];
    return notes.flatMap(([applies, code, message]) => (applies ? { code, message } : []));
  }
}

export function suspectText(suspect: Suspect): string {
  const { account, missing_from } = suspect;
  const missing = missing_from.length > 0 && `missing from ${missing_from.join(', ')}`;
  return [addressesOf(suspect), account !== undefined && `account ${account}`, missing].filter(Boolean).join(', ');
}

function addressesOf({ subscribers }: Suspect): string {
  const each = subscribers.map(({ ip, vrf, realm }) => {
    const details = [vrf !== undefined && `VRF ${vrf}`, realm && `realm ${realm}`].filter(Boolean);
    return details.length > 0 ? `${ip} (${details.join(', ')})` : ip;
  });
  return each.join(' | ');
}

export function commonTable({ common, not_excluded, notes }: Common): {
  name: string;
  header: string[];
  rows: string[][];
} {
  const row = (finding: string) => (suspect: Suspect) => [
    finding,
    addressesOf(suspect),
    suspect.account ?? '',
    suspect.missing_from.join(', '),
  ];
  return {
    name: 'Same user',
    header: ['finding', 'subscriber', 'account', 'missing_from', 'note'],
    rows: [
      ...(common.length > 0 ? common.map(row('common to all')) : [['nobody is common to all']]),
      ...not_excluded.map(row('not excluded')),
      ...notes.map(({ message }) => ['note', '', '', '', message]),
    ],
  };
}

/** What a table of answers says of them, as a CSV file has no second sheet. */
export function commonCells({ common, not_excluded, notes }: Common): Record<string, string> {
  return {
    common_to_all: common.map(suspectText).join('; ') || 'nobody',
    not_excluded: not_excluded.map(suspectText).join('; '),
    same_user_notes: notes.map(({ message }) => message).join(' '),
  };
}
