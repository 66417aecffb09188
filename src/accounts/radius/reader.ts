import type { NatEvent } from '../../decode/nat/event.ts';
import {
  ACCOUNTING_SKIPS,
  type Accounting,
  type Arrival,
  readAccounting,
  type Status,
} from '../../decode/radius/accounting.ts';
import { textIn } from '../../decode/radius/attributes.ts';
import type { RecordOrigin } from '../../ecs/batch.ts';
import { digestOf, type LeaseAction, type LeaseRecord } from '../../ecs/lease.ts';
import { canonicalAddress, parseAddress } from '../../values/address/address.ts';
import { formatNetwork } from '../../values/address/network.ts';
import { OpenBlocks } from './blocks.ts';
import { type Router, type RouterRule, type RouterSettings, routerRules } from './routers.ts';

export const RECORD_SKIPS = {
  ...ACCOUNTING_SKIPS,
  'bad-block': 'a port block in it cannot be read, or has no inside address; the rest of it was used',
} as const;

export type RecordSkip = keyof typeof RECORD_SKIPS;

export interface AccountingSink {
  lease(record: LeaseRecord): void;
  /** A port block. */
  event(event: NatEvent, from: RecordOrigin): void;
  skipped(reason: RecordSkip): void;
}

const ACTIONS: Readonly<Record<Status, LeaseAction>> = {
  start: 'lease-started',
  interim: 'lease-updated',
  stop: 'lease-ended',
  on: 'accounting-on',
  off: 'accounting-off',
};

/** Nokia's NAT function reports blocks in sessions of its own, under a name that is only the inside address. */
const NAT_LOGIN = /^(?:LSN44|NAT64|DS-lite)@([^/]+)/i;

/** Accounting requests to lease records and port blocks, the same for sockets and for files. */
export class AccountingReader {
  readonly #ruleOf: (router: Router) => RouterRule;
  readonly #sink: AccountingSink;
  readonly #blocks = new OpenBlocks();

  constructor(settings: RouterSettings, sink: AccountingSink) {
    this.#ruleOf = routerRules(settings);
    this.#sink = sink;
  }

  take(arrival: Arrival): void {
    const accounting = readAccounting(arrival);
    if (typeof accounting === 'string') {
      this.#sink.skipped(accounting);
      return;
    }
    const record = recordOf(accounting, this.#ruleOf(accounting));
    const inside = parseAddress(NAT_LOGIN.exec(textIn(accounting.attributes, 'User-Name') ?? '')?.[1] ?? '');
    const account = inside !== undefined && NAT_LOGIN.test(record.account ?? '') ? undefined : record.account;
    // A session of the NAT function leases no address. Its records are kept, as they measure the clock of its blocks.
    this.#sink.lease(inside === undefined ? record : { ...record, account, networks: [] });

    const subscriber = { ip: inside ?? accounting.networks[0]?.address, vrf: record.vrf, account };
    const { events, unreadable } = this.#blocks.eventsOf(record.key ?? '', accounting, subscriber);
    if (unreadable) this.#sink.skipped('bad-block');
    for (const event of events) this.#sink.event(event, originOf(event, accounting, arrival));
  }
}

function recordOf(accounting: Accounting, { attributes: names, vrf, exporters }: RouterRule): LeaseRecord {
  const { status, time, sessionId, sessionStart: start, nas, nasName, vrfName, attributes } = accounting;
  const action = ACTIONS[status];
  const common = { action, source: 'radius', time, nas, nasName, vrfName, skewMs: accounting.skewMs } as const;
  if (sessionId === undefined) return { id: digestOf(action, nas, nasName, vrfName, time), ...common, networks: [] };
  const [login, account] = [textIn(attributes, 'User-Name'), textIn(attributes, ...names)];
  // Session ids recur after a reboot, and among routers.
  const key = digestOf(nas, sessionId, login);
  const networks = accounting.networks.map(formatNetwork);
  return {
    // A retry has another identifier and delay, and so other bytes; it says the same.
    id: digestOf(key, action, time, start, networks, account, vrf, exporters),
    ...common,
    key,
    sessionId,
    start,
    account,
    networks,
    vrf,
    exporters,
    cause: accounting.cause,
    login: login === account ? undefined : login,
    callingStation: textIn(attributes, 'Calling-Station-Id'),
    lineId: textIn(attributes, 'ADSL-Agent-Circuit-Id', 'NAS-Port-Id'),
    remoteId: textIn(attributes, 'ADSL-Agent-Remote-Id'),
    imsi: textIn(attributes, '3GPP-IMSI'),
  };
}

/** The router is the block's exporter. A document's id is a digest of its message, so here that is what the record says. */
function originOf(event: NatEvent, { nas, nasName }: Accounting, { receivedAt, sender }: Arrival): RecordOrigin {
  const { action, time, subscriberIp, subscriberVrf, publicIp, portStart, portEnd, protocol } = event;
  const address = canonicalAddress(nas) ?? sender ?? '';
  const said = [action, time, subscriberIp, subscriberVrf, publicIp, portStart, portEnd, protocol];
  return {
    observer: { address, name: nasName },
    message: { origin: { transport: 'udp', address, port: 0 }, receivedAt, bytes: Buffer.from(JSON.stringify(said)) },
    offset: 0,
  };
}
