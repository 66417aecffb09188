import { columnLetters } from '../../../values/csv/column-letters.ts';
import { type Grounds, Refusal } from '../../../values/refusal.ts';
import { type Column, has, mostly, type Roles } from './column.ts';
import { isServicePort, MIDNIGHT, type Shape } from './contents.ts';
import { arePair, type Heading, isKnown } from './headers.ts';
import type { Picks, Role } from './picks.ts';

const FIELDS: Partial<Record<Role, Grounds['field']>> = {
  address: 'address',
  port: 'port',
  protocol: 'protocol',
  zone: 'zone',
};
const IDENTIFIER =
  /\b(id|ref\w*|no|nr|n[uú]m\w*|case|ticket|phone|tel\w*|account|user\w*|asn?|count|bytes|size)\b|#|_id/i;

/** Gives each role its one column. A column that could have a role either gets it, or is named in a refusal. */
export class Casting {
  readonly roles: Roles = {};
  readonly #all: readonly Column[];
  readonly #name: string;
  readonly #flag: string;
  readonly #picked = new Set<Role | 'ignore'>();
  readonly #taken = new Set<Column>();

  constructor(all: readonly Column[], name: string, picks: Picks) {
    [this.#all, this.#name, this.#flag] = [all, name, picks.name];
    for (const { role, index } of picks.under(all.map(({ title }) => title))) {
      this.#picked.add(role);
      this.#give(role, all[index ?? -1]);
    }
    this.#castAddress();
    this.#castPort();
    this.#cast(
      'protocol',
      this.#free(({ kind }) => kind === 'protocol'),
    );
    this.#castTimes();
    this.#castZone();
    const far = (kind: Heading['kind']): Column[] =>
      this.#free((column) => column.kind === kind && column.side === 'far');
    // The far end only narrows, so it is left out when in doubt.
    const [addresses, ports] = [far('address').filter((column) => has(column, 'address')), far('port')];
    if (addresses.length === 1) this.#cast('destination', addresses);
    if (ports.length === 1 && this.roles.destination) this.#cast('destination-port', ports);
  }

  /** The columns with no role whose cells may still say something of the time. */
  get remarks(): Column[] {
    return this.#free((column) => column.side !== 'aside' && column.kind !== 'when' && has(column, 'text', 'zone'));
  }

  #free(fits: (column: Column) => boolean): Column[] {
    return this.#all.filter((column) => !this.#taken.has(column) && fits(column));
  }

  #give(role: Role | 'ignore', column: Column | undefined): void {
    if (!column) return;
    this.#taken.add(column);
    if (role !== 'ignore') this.roles[role] ??= column;
  }

  /** Of several, those whose cells are not of these shapes drop out. */
  #cast(role: Role, candidates: readonly Column[], ...shapes: Shape[]): void {
    if (this.#picked.has(role)) return;
    const fitting = candidates.filter((column) =>
      shapes.length > 0 ? has(column, ...shapes) : column.sample.length > 0,
    );
    const left = fitting.length > 0 ? fitting : candidates;
    if (left.length > 1) this.#refuse(role, left, 'several-columns');
    this.#give(role, left[0]);
  }

  #refuse(role: Role, columns: readonly Column[], code: 'several-columns' | 'doubtful-column' | 'no-column'): never {
    const label = ({ title, index }: Column): string =>
      title === '' || this.#all.filter((each) => each.title === title).length > 1 ? columnLetters(index) : title;
    const optional = role !== 'address' && role !== 'time';
    const choices = [...columns.map(label), ...(optional && columns.length === 1 ? ['none'] : [])].map(
      (each) => `${role}=${each}`,
    );
    const titles = columns
      .map(({ title, index }) => (title ? `"${title}"` : `column ${columnLetters(index)}`))
      .join(' and ');
    const cause = {
      'several-columns': `${titles} could each be the ${role}`,
      'doubtful-column': `${titles} may or may not be the ${role} that is asked about`,
      'no-column': `no header says that its column is the ${role}`,
    }[code];
    const remedy = (choices.length > 0 ? choices : [`${role}=HEADER`]).map((choice) => `"${choice}"`).join(' or ');
    const field = FIELDS[role] ?? (role.startsWith('until') ? 'until' : 'time');
    throw new Refusal(`${this.#name}: ${cause}; give ${this.#flag} ${remedy}`, {
      field,
      code,
      setting: 'column',
      choices,
    });
  }

  #near(kind: Heading['kind']): Column[] {
    return this.#free((column) => column.kind === kind && column.side !== 'far' && column.side !== 'aside');
  }

  #castAddress(): void {
    const near = this.#near('address');
    // Beside a public address, the source is the inside.
    const outside = near.filter((column) => column.side === 'public' && has(column, 'address'));
    this.#cast('address', outside.length > 0 ? outside : near, 'address');
    const { address } = this.roles;
    const others = this.#free((column) => has(column, 'address'));
    if (!address || (others.length > 0 && !has(address, 'address') && !this.#picked.has('address'))) {
      this.#refuse('address', others, 'no-column');
    }
  }

  #castPort(): void {
    if (this.#picked.has('port')) return;
    const address = this.roles.address as Column;
    const ports = this.#near('port');
    // Of two bare ports, the one after the far address is that one's.
    const isFars = ({ side, index }: Column): boolean =>
      side === 'plain' && this.#all[index - 1]?.side === 'far' && this.#all[index - 1]?.kind === 'address';
    const near = ports.length === 2 && !ports.every(isFars) ? ports.filter((column) => !isFars(column)) : ports;
    const outside = address.side === 'public' ? near.filter(({ side }) => side === 'public') : [];
    this.#cast('port', outside.length > 0 ? outside : near, 'number');
    const { port } = this.roles;
    const next = this.#all[address.index + 1];
    if (!port) {
      const unnamed = this.#free((column) => column === next && !column.kind && !IDENTIFIER.test(column.title));
      const high = unnamed.filter(({ sample }) => sample.length > 0 && sample.every((cell) => /^\d{4,5}$/.test(cell)));
      if (high.length > 0) this.#refuse('port', high, 'doubtful-column');
      return;
    }
    // "Remote port" is the remote IP's, and "Blocked port" may be anyone's.
    const twin =
      port.rest !== '' && this.#free((column) => column.kind === 'address' && column.rest === port.rest).length > 0;
    if (port.rest !== address.rest && (twin || (port.side === 'other' && !isKnown(port)))) {
      this.#refuse(
        'port',
        [port, ...this.#free(({ kind, side }) => kind === 'port' && side === 'aside')],
        'doubtful-column',
      );
    }
    // A complaint's bare "Port" is often the one that was attacked. Under our own header, it is not.
    const titles = [address, port, this.#all[port.index + 1]].map((column) => column?.title).join();
    const own = /^ip,port,(time|protocol)$/i.test(titles);
    const attacked = !own && port.side === 'plain' && port.sample.length > 0 && port.sample.every(isServicePort);
    if (attacked && !this.#all.some(({ kind, side }) => kind === 'port' && side === 'far'))
      this.#refuse('port', [port], 'doubtful-column');
    // Beside a second address that has no port of its own, "Port" may be that one's.
    const portless = this.#free(
      (column) =>
        column.kind === 'address' &&
        has(column, 'address') &&
        !column.sample.every((cell) => /\.\d+:\d+$/.test(cell)) &&
        !this.#all.some((each) => each !== port && each.kind === 'port' && each.side === column.side),
    );
    const ours = port.side === 'public' || (port.side === 'source' && portless.every(({ side }) => side !== 'source'));
    const follows =
      port === next &&
      !port.sample.every(isServicePort) &&
      port.side !== 'source' &&
      portless.every(({ index, side }) => index > port.index || side !== 'far');
    if (portless.length > 0 && !ours && !follows) this.#refuse('port', [port], 'doubtful-column');
  }

  #castTimes(): void {
    const looksTimed = (column: Column): boolean =>
      mostly(column, 'instant', 'clock') &&
      !(IDENTIFIER.test(column.title) && column.sample.every((cell) => /^\d+$/.test(cell)));
    const all = this.#free((column) => column.kind === 'when' || (!column.kind && looksTimed(column)));
    const asked = all.filter(({ side }) => side !== 'aside');
    const filled = asked.filter((column) => has(column, 'instant', 'clock', 'date'));
    const timed =
      filled.length > 0 ? asked.filter((column) => filled.includes(column) || this.#mayBeTime(column)) : asked;
    const chosen = this.roles.time;
    const openers = chosen ? [chosen] : timed;
    // "Last seen" alone is the time, and beside "Created" it is a rival.
    const ends = timed.filter(
      (column) => column.end && (this.roles.until || openers.some((opener) => arePair(opener, column))),
    );
    const starts = timed.filter((column) => !ends.includes(column));
    const onlyDated =
      !this.roles.time &&
      starts.every((column) => mostly(column, 'date')) &&
      ends.some((column) => has(column, 'clock'));
    this.#castMoment('date', 'time', onlyDated ? timed : starts);
    if (!this.#picked.has('until') || this.roles.until) this.#castMoment('until-date', 'until', onlyDated ? [] : ends);
    const { time, date } = this.roles;
    if (!time && !date) this.#refuse('time', all, 'no-column');
    if (time && !time.kind && !this.#picked.has('time')) this.#refuse('time', [time], 'no-column');

    const halves = this.#free(
      (column) => column.kind === 'ampm' || (mostly(column, 'ampm') && column.side !== 'aside'),
    );
    const until = this.roles.until;
    const late = halves.filter((column) => until && (column.end || (halves.length > 1 && column.index > until.index)));
    this.#cast(
      'ampm',
      halves.filter((column) => !late.includes(column)),
    );
    this.#cast('until-ampm', late);
  }

  /** A clock in a spelling that we cannot read, such as 1415, is still the clock. */
  #mayBeTime({ side, sample }: Column): boolean {
    return side === 'plain' && sample.some((cell) => /\d/.test(cell));
  }

  #castMoment(dateRole: Role, clockRole: Role, columns: readonly Column[]): void {
    const isDate = (column: Column): boolean =>
      has(column, 'instant', 'clock', 'date')
        ? mostly(column, 'date') ||
          (columns.length > 1 && column.sample.every((cell) => MIDNIGHT.test(cell)) && column.dateOnly)
        : column.dateOnly;
    const [dates, clocks] = [columns.filter(isDate), columns.filter((column) => !isDate(column))];
    this.#cast(clockRole, clocks);
    const clock = this.roles[clockRole];
    // A whole time needs no date, but one that is called the event's must not contradict it.
    const whole = clock !== undefined && mostly(clock, 'instant') && !has(clock, 'clock');
    if (!whole)
      this.#cast(
        dateRole,
        dates.length === 0 && this.#picked.has(clockRole) ? clocks.filter((column) => has(column, 'instant')) : dates,
      );
    else if (!this.#picked.has(clockRole))
      this.#cast(
        dateRole,
        dates.filter(({ side }) => side === 'other'),
      );
  }

  #castZone(): void {
    // The paperwork's zone needs a time of the paperwork.
    const paperwork = this.#free((column) => column.side === 'aside' && has(column, 'instant', 'clock'));
    const ours = ({ side }: Column): boolean => side !== 'aside' || paperwork.length === 0;
    this.#cast(
      'zone',
      this.#free(
        (column) => ours(column) && (column.kind === 'zone' || (column.title === '' && mostly(column, 'zone'))),
      ),
    );
    const unnamed = this.#free((column) => ours(column) && mostly(column, 'zone'));
    if (!this.roles.zone && !this.#picked.has('zone') && unnamed.length > 0)
      this.#refuse('zone', unnamed, 'doubtful-column');
    if (this.#picked.has('zone'))
      for (const column of [...unnamed, ...this.#free(({ kind }) => kind === 'zone')]) this.#give('ignore', column);
  }
}
