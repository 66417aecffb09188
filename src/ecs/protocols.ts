/** IANA's keywords, in ECS's lower case, for the protocols that a NAT carries. */
const NAMES: Readonly<Record<number, string>> = {
  1: 'icmp',
  2: 'igmp',
  4: 'ipv4',
  6: 'tcp',
  17: 'udp',
  33: 'dccp',
  41: 'ipv6',
  47: 'gre',
  50: 'esp',
  51: 'ah',
  58: 'ipv6-icmp',
  115: 'l2tp',
  132: 'sctp',
  136: 'udplite',
};

export function protocolName(number: number): string | undefined {
  return NAMES[number];
}

export function protocolNumber(name: string): number | undefined {
  const found = Object.entries(NAMES).find(([, each]) => each === name);
  return found && Number(found[0]);
}
