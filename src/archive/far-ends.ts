import { bitsOf, type Coder } from './coder.ts';
import { type Contents, HAS, type Rows, type Shape } from './parts.ts';

/** The commonest far ports, and all others as one. Each predicts how long its sessions last. */
export const SERVICES = 6;
const MAX_LISTED = 255;
const PROTOCOLS = [6, 17];

/** Codes far ends, with lists of the ports and the /24 networks that a pack has more than once. */
export class FarEnds {
  readonly #coder: Coder;
  readonly #rows: Rows;
  readonly #ports: Listed;
  readonly #networks: Listed;
  readonly #portModels: number;
  readonly #networkModel: number;
  readonly #hostModels: number;
  readonly #firstByteModel: number;

  constructor(coder: Coder, counts: number, { rows, shapes }: Contents, echoes: Int32Array) {
    const ports = new Int32Array(coder.reading ? 0 : rows.count);
    const networks = new Int32Array(ports.length);
    let [portCount, networkCount] = [0, 0];
    for (let row = 0; row < ports.length; row++) {
      if (echoes[row]) continue;
      const { has } = shapes[rows.shape[row] as number] as Shape;
      if (has & HAS.farPort) ports[portCount++] = rows.farPort[row] as number;
      if (has & HAS.far) networks[networkCount++] = (rows.far[row] as number) >>> 8;
    }
    this.#coder = coder;
    this.#rows = rows;
    this.#ports = new Listed(coder, counts, 16, commonest(ports.subarray(0, portCount)));
    this.#networks = new Listed(coder, counts, 24, commonest(networks.subarray(0, networkCount)));
    this.#portModels = coder.model(6 << this.#ports.bits);
    this.#networkModel = coder.model(1 << this.#networks.bits);
    this.#hostModels = coder.model(this.#networks.values.length << 8);
    this.#firstByteModel = coder.model(256);
  }

  /** Returns the row's service. */
  code(row: number, { has, protocol, direction }: Shape): number {
    const coder = this.#coder;
    const { far, farPort } = this.#rows;
    let service = 0;
    if (has & HAS.farPort) {
      const ports = this.#ports;
      const context = (PROTOCOLS.indexOf(protocol ?? 0) + 1) * 2 + (direction === 'inbound' ? 1 : 0);
      service = ports.code(this.#portModels + (context << ports.bits), farPort[row] as number);
      farPort[row] = service > 0 ? (ports.values[service - 1] as number) : coder.raw(16, farPort[row] as number);
    }
    if (has & HAS.far) {
      const address = far[row] as number;
      const place = this.#networks.code(this.#networkModel, address >>> 8);
      far[row] =
        place > 0
          ? ((this.#networks.values[place - 1] as number) << 8) |
            coder.tree(this.#hostModels + ((place - 1) << 8), 8, address & 255)
          : (coder.tree(this.#firstByteModel, 8, address >>> 24) << 24) | coder.raw(24, address & 0xff_ffff);
    }
    return service < SERVICES ? service : 0;
  }
}

/** A list of values. A place in it counts from 1, and 0 stands for any other value. */
class Listed {
  readonly values: number[];
  readonly bits: number;
  readonly #coder: Coder;
  readonly #places: Map<number, number>;

  constructor(coder: Coder, counts: number, width: number, given: readonly number[]) {
    this.values = Array.from({ length: coder.number(counts, given.length) }, (_, at) =>
      coder.raw(width, given[at] ?? 0),
    );
    this.bits = bitsOf(this.values.length);
    this.#coder = coder;
    this.#places = new Map(given.map((value, at) => [value, at + 1]));
  }

  code(model: number, value: number): number {
    return this.#coder.tree(model, this.bits, this.#coder.reading ? 0 : (this.#places.get(value) ?? 0));
  }
}

function commonest(values: Int32Array): number[] {
  const repeated: { value: number; times: number }[] = [];
  values.sort();
  for (let at = 0, next = 0; at < values.length; at = next) {
    while (values[next] === values[at]) next++;
    if (next - at > 1) repeated.push({ value: values[at] as number, times: next - at });
  }
  return repeated
    .sort((a, b) => b.times - a.times)
    .slice(0, MAX_LISTED)
    .map(({ value }) => value);
}
