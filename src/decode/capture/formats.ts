import { UsageError } from '../../errors.ts';
import { walkSets } from '../wire/framer.ts';
import { HEADER_LENGTH, IPFIX, readHeader } from '../wire/message.ts';
import type { Container } from './container.ts';
import { Pcap } from './pcap.ts';
import { Pcapng } from './pcapng.ts';

/** Files that people bring by mistake, by their first bytes. */
const MISTAKES: Readonly<Record<string, string>> = {
  '504b0304': 'it is a zip archive, so unpack it first',
  '28b52ffd': 'it is compressed with zstd, so unpack it first',
  fd377a58: 'it is compressed with xz, so unpack it first',
  '425a68': 'it is compressed with bzip2, so unpack it first',
  '0ca5': "it is in nfdump's own format, which no longer holds the messages",
};

export function formatOf(head: Buffer, name: string): Container | 'ipfix' {
  if (head.length >= 4 && Pcap.matches(head)) return new Pcap();
  if (head.length >= 4 && Pcapng.matches(head)) return new Pcapng();
  const header = readHeader(head);
  // UTF-16 text can start with the version number too.
  if (header?.version === IPFIX && (header.length === HEADER_LENGTH[IPFIX] || startsWithSet(head, header.length)))
    return 'ipfix';
  const start = head.toString('hex', 0, 4);
  const remedy = Object.entries(MISTAKES).find(([magic]) => start.startsWith(magic))?.[1];
  throw new UsageError(
    `${name} is not a pcap, pcapng or IPFIX file; ${remedy ?? 'make one with: tcpdump -w nat.pcap host EXPORTER'}`,
  );
}

function startsWithSet(head: Buffer, length: number): boolean {
  const end = walkSets(head, 0, IPFIX, HEADER_LENGTH[IPFIX] + 1);
  return end > HEADER_LENGTH[IPFIX] && end <= length;
}
