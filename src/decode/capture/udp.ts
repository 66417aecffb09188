import { formatAddress } from '../../values/address/address.ts';
import { walkSets } from '../wire/framer.ts';
import { HEADER_LENGTH, IPFIX, isNetflowV5, isPadding, type Origin, readHeader } from '../wire/message.ts';
import type { Packet } from './packet.ts';
import type { CaptureSink } from './sink.ts';

const UDP_HEADER = 8;
const MAX_FLOWS = 65_536;
const USUAL_PORTS = [2055, 4739, 9995, 9996];

/** Picks exports out of UDP traffic by their contents, on any port. */
export class UdpFlows {
  /** Flows that have carried a sound message. Their damaged ones are losses to count, not other traffic. */
  readonly #known = new Map<string, Origin>();
  readonly #sink: CaptureSink;

  constructor(sink: CaptureSink) {
    this.#sink = sink;
  }

  add({ source, payload }: Packet): void {
    const length = payload.length < UDP_HEADER ? -1 : payload.readUInt16BE(4) - UDP_HEADER;
    const origin = length < 0 ? undefined : this.#originOf(source, payload, length);
    if (origin) this.#sink.message(origin, payload.subarray(UDP_HEADER, UDP_HEADER + length));
    else this.#sink.skipped(isNetflowV5(payload.subarray(UDP_HEADER)) ? 'netflow-v5' : 'other-traffic', 1);
  }

  #originOf(source: Packet['source'], datagram: Buffer, length: number): Origin | undefined {
    const key = `${source} ${datagram.readInt32BE(0)}`;
    let origin = this.#known.get(key);
    if (!origin && isExport(datagram.subarray(UDP_HEADER, UDP_HEADER + length), length, datagram.readUInt16BE(2))) {
      if (this.#known.size >= MAX_FLOWS) this.#known.clear();
      origin = { transport: 'udp', address: formatAddress(source), port: datagram.readUInt16BE(0) };
      this.#known.set(key, origin);
    }
    return origin;
  }
}

/** The version alone proves little: one DNS query in 32,768 starts with it. */
function isExport(bytes: Buffer, length: number, port: number): boolean {
  const header = readHeader(bytes);
  if (!header) return false;
  if (USUAL_PORTS.includes(port) || (header.version === IPFIX && header.length === length)) return true;
  const end = walkSets(bytes, 0, header.version, length);
  return (
    end > HEADER_LENGTH[header.version] && end <= length && (length - end < 4 || isPadding(bytes, end, bytes.length))
  );
}
