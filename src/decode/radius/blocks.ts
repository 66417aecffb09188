import { type Address, parseAddress } from '../../values/address/address.ts';
import { type Attributes, numberIn, type Value } from './attributes.ts';
import type { AttributeName } from './dictionary.ts';

export interface Block {
  readonly publicIp: Address;
  readonly portStart: number;
  readonly portEnd: number;
  readonly protocol: number | undefined;
}

/** What a router that is also the NAT says of a session's ports. `listed` leaves it to the record's status. */
export type BlockChange =
  | { readonly change: 'allocated' | 'released' | 'listed'; readonly block: Block }
  | { readonly change: 'all-released' | 'unreadable'; readonly block?: undefined };

type Layout = Readonly<Record<'address' | 'first' | 'last', AttributeName>> &
  Readonly<Partial<Record<'action' | 'protocol', AttributeName>>> & {
    readonly actions?: Readonly<Record<number, 'allocated' | 'released'>>;
  };

const RFC_8045: Layout = {
  address: 'IP-Port-Range-Ext-IPv4-Addr',
  first: 'IP-Port-Range-Range-Start',
  last: 'IP-Port-Range-Range-End',
  protocol: 'IP-Port-Range-Type',
  action: 'IP-Port-Range-Alloc',
  actions: { 1: 'allocated', 2: 'released' },
};
const LAYOUTS: readonly Layout[] = [
  RFC_8045,
  {
    address: 'Huawei-NAT-Public-Address',
    first: 'Huawei-NAT-Start-Port',
    last: 'Huawei-NAT-End-Port',
    action: 'Huawei-NAT-Port-Range-Update',
    // 0 is also what a Stop has, so it says no more than the status.
    actions: { 1: 'released' },
  },
  { address: 'H3C-NAT-IP-Address', first: 'H3C-NAT-Start-Port', last: 'H3C-NAT-End-Port' },
];
const NOKIA_FREED = 19;
const HUAWEI_ADDRESS_CHANGED = 3;

export function blockChanges(attributes: Attributes): BlockChange[] {
  if (!attributes.some(([name]) => /^IP-Port|-NAT-|-Nat-/.test(name))) return [];
  const moved = numberIn(attributes, 'Huawei-NAT-Port-Range-Update') === HUAWEI_ADDRESS_CHANGED;
  return [
    ...(moved ? [{ change: 'all-released' } as const] : []),
    ...LAYOUTS.flatMap((layout) => changesIn(attributes, layout)),
    ...nokiaChanges(attributes),
  ];
}

type Group = Map<string, Value>;

/** A name that comes again begins the next block. */
function groupsIn(attributes: Attributes, layout: Layout): Group[] {
  const names: readonly unknown[] = Object.values(layout);
  const groups: Group[] = [new Map()];
  for (const [name, value] of attributes) {
    if (name === 'IP-Port-Range' ? layout === RFC_8045 : groups.at(-1)?.has(name)) groups.push(new Map());
    if (names.includes(name)) groups.at(-1)?.set(name, value);
  }
  return groups.filter(({ size }) => size > 0);
}

function changesIn(attributes: Attributes, layout: Layout): BlockChange[] {
  const groups = groupsIn(attributes, layout);
  // A vendor's address and action may be given once for several ranges.
  const only = (name: string): Value | undefined => {
    const values = new Set(groups.flatMap((group) => group.get(name) ?? []));
    return values.size === 1 ? [...values][0] : undefined;
  };
  return groups.flatMap((group): BlockChange[] => {
    const shared = (name = ''): Value | undefined => group.get(name) ?? only(name);
    const change = layout.actions?.[shared(layout.action) as number] ?? 'listed';
    const [first, last] = [group.get(layout.first), group.get(layout.last)];
    // RFC 8045 3.1.2: a release that names no ports frees them all. A line with no NAT has zeros.
    if (!first && !last) return change === 'released' && layout === RFC_8045 ? [{ change: 'all-released' }] : [];
    return [changeOf(change, shared(layout.address), first, last, group.get(layout.protocol ?? ''))];
  });
}

/** As in `203.0.113.6 2001-2024,3000-3023 router base l2-aware`. */
function nokiaChanges(attributes: Attributes): BlockChange[] {
  const change = numberIn(attributes, 'Alc-Acct-Triggered-Reason') === NOKIA_FREED ? 'released' : 'listed';
  return attributes
    .filter(([name]) => name === 'Alc-Nat-Port-Range')
    .flatMap(([, text]) => {
      const [, address, ranges = ''] = /^ *(\S+) +(\d+-\d+(?:, ?\d+-\d+)*)(?: |$)/.exec(String(text)) ?? [];
      return ranges.split(',').map((range) => changeOf(change, address, ...range.split('-').map(Number)));
    });
}

function changeOf(change: 'allocated' | 'released' | 'listed', ...values: (Value | undefined)[]): BlockChange {
  const [address, portStart, portEnd, protocol] = values as [string?, number?, number?, number?];
  const publicIp = parseAddress(address ?? '');
  if (!publicIp || portStart === undefined || portEnd === undefined || portStart > portEnd || portEnd > 65_535) {
    return { change: 'unreadable' };
  }
  return {
    change,
    block: { publicIp, portStart, portEnd, protocol: protocol && protocol < 256 ? protocol : undefined },
  };
}
