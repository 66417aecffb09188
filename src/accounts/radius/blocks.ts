import { NatEvent } from '../../decode/nat/event.ts';
import type { Accounting } from '../../decode/radius/accounting.ts';
import type { Block } from '../../decode/radius/blocks.ts';
import type { Address } from '../../values/address/address.ts';
import { START_SLACK_MS } from '../leases/lease.ts';

/** The block came from accounting, which has no sequence numbers and counts in seconds. */
export const TAG_RADIUS = 'radius';

interface Subscriber {
  readonly ip: Address | undefined;
  readonly vrf: number | undefined;
  readonly account: string | undefined;
}

/** A block, the inside address that it went to, and when that was last reported. */
type OpenBlock = readonly [
  subscriber: Address,
  publicIp: Address,
  portStart: number,
  portEnd: number,
  protocol: number,
  seen: number,
];

const MAX_SESSIONS = 1_500_000;
const MAX_BLOCKS = 256;

/**
 * Remembers each session's blocks, as a Stop need not repeat them. A block that it has forgotten, as after a restart,
 * gets no release, and lookups take it for open.
 */
export class OpenBlocks {
  /** As JSON, which takes a third of the memory. */
  readonly #sessions = new Map<string, string>();

  eventsOf(key: string, accounting: Accounting, subscriber: Subscriber): { events: NatEvent[]; unreadable: boolean } {
    const { status, blocks: changes, time, sessionStart = -Infinity } = accounting;
    const events: NatEvent[] = [];
    if (changes.length === 0 && (status !== 'stop' || !this.#sessions.has(key))) return { events, unreadable: false };

    // What an earlier session of that id left behind ended at some unknown time.
    let open: OpenBlock[] = JSON.parse(this.#sessions.get(key) ?? '[]');
    open = open.filter((block) => block[5] >= sessionStart - START_SLACK_MS);
    let unreadable = false;
    const log = (action: NatEvent['action'], block: OpenBlock): void => {
      events.push(eventOf(action, time, block, subscriber));
    };
    const releaseAll = (): void => {
      for (const block of open.splice(0)) log('port-block-released', block);
    };
    for (const { change, block } of changes) {
      const known = block && open.find((each) => isSame(each, block));
      const inside = subscriber.ip ?? known?.[0];
      if (change === 'all-released') releaseAll();
      else if (!block || inside === undefined) unreadable = true;
      else {
        const said: OpenBlock = [inside, block.publicIp, block.portStart, block.portEnd, block.protocol ?? 0, time];
        const released = change === 'released' || status === 'stop';
        open = open.filter((each) => each !== known);
        if (!released) open.push(said);
        log(released ? 'port-block-released' : 'port-block-allocated', released ? (known ?? said) : said);
      }
    }
    if (status === 'stop') releaseAll();
    this.#keep(key, open);
    return { events, unreadable };
  }

  #keep(key: string, open: readonly OpenBlock[]): void {
    this.#sessions.delete(key);
    if (open.length > 0) this.#sessions.set(key, JSON.stringify(open.slice(-MAX_BLOCKS)));
    if (this.#sessions.size <= MAX_SESSIONS) return;
    // Those silent for longest have most likely missed their Stop.
    for (const silent of this.#sessions.keys()) {
      if (this.#sessions.size <= MAX_SESSIONS * 0.9) break;
      this.#sessions.delete(silent);
    }
  }
}

function isSame([, publicIp, portStart, portEnd, protocol]: OpenBlock, block: Block): boolean {
  const sameProtocol = protocol === (block.protocol ?? 0);
  return sameProtocol && publicIp === block.publicIp && portStart === block.portStart && portEnd === block.portEnd;
}

function eventOf(action: NatEvent['action'], time: number, block: OpenBlock, { vrf, account }: Subscriber): NatEvent {
  const [subscriberIp, publicIp, portStart, portEnd, protocol] = block;
  const nat44 = typeof subscriberIp === 'number';
  return Object.assign(new NatEvent(), {
    action,
    time,
    end: action === 'port-block-released' ? time : undefined,
    tags: [TAG_RADIUS],
    type: nat44 ? 'nat44' : undefined,
    protocol: protocol || undefined,
    sourceIp: subscriberIp,
    sourceNatIp: publicIp,
    subscriberIp,
    subscriberVrf: vrf,
    publicIp,
    portStart,
    portEnd,
    userName: account,
  } satisfies Partial<NatEvent>);
}
