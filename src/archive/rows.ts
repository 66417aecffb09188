import { bitsOf, type Coder, NUMBER_SLOTS } from './coder.ts';
import { FarEnds, SERVICES } from './far-ends.ts';
import { type Contents, HAS, type Party, type Rows, type Shape } from './parts.ts';

/** How far back on its port the writer looks for a record of the same session. */
const MAX_ECHO = 200;
const SHAPE_BITS = 6;
const PARTY_BITS = 10;
const TIME_BITS = 4;
const INSIDE_BITS = 5;
const TYPES = [undefined, 'nat44', 'nat64', 'dslite'];

/** Codes the rows of each port in turn, and gives their number. `ports` are the distinct values of that column, in order. */
export function codeRows(coder: Coder, contents: Contents, ports: ArrayLike<number>, lastPort = 0xffff): number {
  const { shapes, parties, rows } = contents;
  const { reading } = coder;
  const { count, shape, party, port, time, insidePort, far, farPort } = rows;
  const echoes = reading ? new Int32Array(count) : echoesOf(rows);
  const counts = coder.model(NUMBER_SLOTS);
  // Some devices stamp whole seconds.
  const unit = coder.raw(1, time.every((ms) => ms % 1000 === 0) ? 1 : 0) ? 1000 : 1;
  const timeBits = coder.raw(5, bitsOf(time.reduce((a, b) => Math.max(a, b), 0) / unit));
  const farEnds = new FarEnds(coder, counts, contents, echoes);
  const rest = new RestCoder(coder, rows);

  const shapeBits = bitsOf(shapes.length - 1);
  const partyBits = bitsOf(parties.length - 1);
  const shapeSize = 1 << Math.min(shapeBits, SHAPE_BITS);
  const typeOf = Int32Array.from(parties, ({ traits }: Party) => Math.max(0, TYPES.indexOf(traits.type)));
  const models = {
    more: coder.model(2 * SERVICES),
    echoed: coder.model(2),
    next: coder.model(1),
    distance: coder.model(NUMBER_SLOTS),
    sameParty: coder.model(2),
    party: coder.model(1 << Math.min(partyBits, PARTY_BITS)),
    shape: coder.model(TYPES.length * shapeSize),
    echoShape: coder.model(shapeSize * shapeSize),
    sameInside: coder.model(2),
    inside: coder.model(1 << INSIDE_BITS),
    time: coder.model((2 * SERVICES) << TIME_BITS),
    lapse: coder.model(SERVICES * NUMBER_SLOTS),
  };
  const services = new Uint8Array(count);
  let portAt = -1;
  let deleted = 0;

  for (let row = 0; row < count; row++) {
    const more =
      row > 0 &&
      coder.flag(models.more + deleted * SERVICES + (services[row - 1] as number), port[row] === port[row - 1]);
    if (!more && (ports[++portAt] as number) > lastPort) return row;
    port[row] = ports[portAt] as number;
    let echo = echoes[row] as number;
    if (more && coder.flag(models.echoed + deleted, echo > 0)) {
      echo = coder.flag(models.next, echo === 1) ? 1 : coder.number(models.distance, echo);
    }
    const earlier = row - echo;

    if (echo > 0) party[row] = party[earlier] as number;
    else if (row > 0 && coder.flag(models.sameParty + Number(more), party[row] === party[row - 1])) {
      party[row] = party[row - 1] as number;
    } else party[row] = coder.coarse(models.party, PARTY_BITS, partyBits, party[row] as number);
    const shapeModel =
      echo > 0
        ? models.echoShape + ((shape[earlier] as number) & (shapeSize - 1)) * shapeSize
        : models.shape + (typeOf[party[row] as number] as number) * shapeSize;
    shape[row] = coder.coarse(shapeModel, SHAPE_BITS, shapeBits, shape[row] as number);
    const own = shapes[shape[row] as number] as Shape;
    deleted = own.action === 'session-deleted' ? 1 : 0;

    if (echo > 0) {
      insidePort[row] = insidePort[earlier] as number;
      far[row] = far[earlier] as number;
      farPort[row] = farPort[earlier] as number;
      services[row] = services[earlier] as number;
      const since = time[earlier] as number;
      const model = models.lapse + (services[row] as number) * NUMBER_SLOTS;
      time[row] = since + coder.number(model, reading ? 0 : ((time[row] as number) - since) / unit) * unit;
    } else {
      if (own.has & HAS.insidePort) {
        // Many NATs keep the port where they can, and one mapping serves many far ends.
        const likely = (more ? insidePort[row - 1] : port[row]) as number;
        insidePort[row] = coder.flag(models.sameInside + Number(more), insidePort[row] === likely)
          ? likely
          : coder.coarse(models.inside, INSIDE_BITS, 16, insidePort[row] as number);
      }
      services[row] = farEnds.code(row, own);
      const model = models.time + ((deleted * SERVICES + (services[row] as number)) << TIME_BITS);
      time[row] = coder.coarse(model, TIME_BITS, timeBits, (time[row] as number) / unit) * unit;
    }
    rest.code(row, own.has, echo, services[row] as number);
  }
  return count;
}

/** For each row, how many rows back its session's last record is; 0 if there is none. */
function echoesOf({ count, port, party, insidePort, far, farPort }: Rows): Int32Array {
  const echoes = new Int32Array(count);
  for (let row = 1; row < count; row++) {
    for (let other = row - 1; other >= 0 && other >= row - MAX_ECHO && port[other] === port[row]; other--) {
      if (far[other] !== far[row] || farPort[other] !== farPort[row]) continue;
      if (party[other] !== party[row] || insidePort[other] !== insidePort[row]) continue;
      echoes[row] = row - other;
      break;
    }
  }
  return echoes;
}

/** The values that nearly always follow from the others. */
class RestCoder {
  readonly #coder: Coder;
  readonly #rows: Rows;
  readonly #expected: number;
  readonly #signs: number;
  readonly #sizes: number;

  constructor(coder: Coder, rows: Rows) {
    this.#coder = coder;
    this.#rows = rows;
    this.#expected = coder.model(5 + SERVICES);
    this.#signs = coder.model(5 + SERVICES);
    this.#sizes = coder.model((5 + SERVICES) * NUMBER_SLOTS);
  }

  code(row: number, has: number, echo: number, service: number): void {
    const { time, far, farPort, post, postPort, age, overrun, excess, tag } = this.#rows;
    if (has & HAS.post) post[row] = this.#near(0, far[row] as number, post[row] as number);
    if (has & HAS.postPort) postPort[row] = this.#near(1, farPort[row] as number, postPort[row] as number);
    if (has & HAS.start) {
      const since = (time[row] as number) - (time[row - echo] as number) + (age[row - echo] as number);
      age[row] = echo > 0 ? this.#near(2, since, age[row] as number) : this.#near(5 + service, 0, age[row] as number);
    }
    if (has & HAS.end) overrun[row] = this.#near(3, 0, overrun[row] as number);
    if (has & HAS.duration) excess[row] = this.#near(4, 0, excess[row] as number);
    if (has & HAS.tag) tag[row] = this.#coder.raw(16, tag[row] as number);
  }

  #near(context: number, expected: number, value: number): number {
    const coder = this.#coder;
    if (coder.flag(this.#expected + context, value === expected)) return expected;
    const sign = coder.flag(this.#signs + context, value < expected) ? -1 : 1;
    return expected + sign * coder.number(this.#sizes + context * NUMBER_SLOTS, Math.abs(value - expected));
  }
}
