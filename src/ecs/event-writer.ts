import type { Address } from '../address/address.ts';
import { ACTIONS, type NatEvent, NOT_UNDERSTOOD } from '../nat/event.ts';
import { categorise } from './categories.ts';
import { type JsonWriter, Literal } from './json-writer.ts';
import { type Observer, observerFields } from './observer.ts';
import { protocolName } from './protocols.ts';
import { datasetOf, envelope, streamOf } from './streams.ts';

const END_OBJECT = 0x7d;
const END_ARRAY = 0x5d;
const NEWLINE = 0x0a;

const key = (name: string): Literal => new Literal(`"${name}":`);
const object = (name: string): Literal => new Literal(`"${name}":{`);
/** An object's members, each followed by a comma. */
const members = (value: object): string => `${JSON.stringify(value).slice(1, -1)},`;

const TIMESTAMP = new Literal('{"@timestamp":');
const START = key('start');
const END = key('end');
const DURATION = key('duration');
const REASON = key('reason');
const ORIGINAL = key('original');
const MESSAGE = key('message');
const NETWORK = object('network');
const SOURCE = object('source');
const DESTINATION = object('destination');
const NAT = object('nat');
const IP = key('ip');
const PORT = key('port');
const CGNAT = object('cgnat');
const SUBSCRIBER = object('subscriber');
const VRF = key('vrf');
const REALM = key('realm');
const PUBLIC = object('public');
const PORT_START = key('port_start');
const PORT_END = key('port_end');
const PORT_STEP = key('port_step');
const POOL = object('pool');
const NAME = key('name');
const ID = key('id');
const LIMIT = object('limit');
const KIND = key('kind');
const VALUE = key('value');
const USER = object('user');
const RELATED = object('related');
const IP_LIST = new Literal('"ip":[');
const MILLION = new Literal('000000,');
const LOSS = new Literal(members({ loss: { possible: true } }));
const IPV4 = new Literal(members({ type: 'ipv4' }));
const IPV6 = new Literal(members({ type: 'ipv6' }));
const OUTBOUND = new Literal(members({ direction: 'outbound' }));
const INBOUND = new Literal(members({ direction: 'inbound' }));
const NAT44 = new Literal(members({ type: 'nat44' }));
const NAT64 = new Literal(members({ type: 'nat64' }));
const DSLITE = new Literal(members({ type: 'dslite' }));

const byByte = (value: (byte: number) => object): Literal[] =>
  Array.from({ length: 256 }, (_, byte) => new Literal(members(value(byte))));
const CODES = byByte((code) => ({ code: String(code) }));
const PROTOCOLS = byByte((number) => ({ transport: protocolName(number), iana_number: String(number) }));

/** Writes events as ECS documents, one line each. A test holds it equal to `JSON.stringify` of plain objects. */
export class EventWriter {
  readonly #out: JsonWriter;
  /** By action, all from `ecs` to the constant members of `event`. */
  readonly #heads = new Map<NatEvent['action'], Literal>();
  readonly #observers = new WeakMap<Observer, Literal>();
  #observer: Observer | undefined;
  #observerText = new Literal('');

  constructor(out: JsonWriter, namespace: string) {
    this.#out = out;
    for (const action of [...ACTIONS, NOT_UNDERSTOOD] as const) {
      const stream = streamOf(action);
      const event = { ...categorise(action), action, dataset: datasetOf(stream) };
      this.#heads.set(action, new Literal(`${members(envelope(stream, namespace))}"event":{${members(event)}`));
    }
  }

  write(event: NatEvent, observer: Observer): void {
    const out = this.#out;
    if (observer !== this.#observer) this.#choose(observer);
    out.reserve(this.#observerText.length);
    const document = out.open(TIMESTAMP);
    out.time(event.time);
    this.#event(event);
    out.literal(this.#observerText);
    this.#network(event);
    this.#endpoint(SOURCE, event.sourceIp, event.sourcePort, event.sourceNatIp, event.sourceNatPort);
    this.#endpoint(
      DESTINATION,
      event.destinationIp,
      event.destinationPort,
      event.destinationNatIp,
      event.destinationNatPort,
    );
    this.#cgnat(event);
    this.#related(event);
    if (event.userName !== undefined) {
      const user = out.open(USER);
      this.#string(NAME, event.userName);
      out.close(user, END_OBJECT);
    }
    if (event.tags) out.text(members({ tags: event.tags }));
    this.#string(MESSAGE, event.problem?.message);
    out.close(document, END_OBJECT);
    out.length--;
    out.byte(NEWLINE);
  }

  #choose(observer: Observer): void {
    const text = this.#observers.get(observer) ?? new Literal(members({ observer: observerFields(observer) }));
    this.#observers.set(observer, text);
    this.#observer = observer;
    this.#observerText = text;
  }

  #event(event: NatEvent): void {
    const out = this.#out;
    const mark = out.open(this.#heads.get(event.action) as Literal);
    if (event.code !== undefined) out.literal(CODES[event.code] ?? new Literal(members({ code: String(event.code) })));
    this.#time(START, event.start);
    this.#time(END, event.end);
    this.#integer(DURATION, event.durationMs);
    if (event.durationMs) {
      // Nanoseconds pass 2^53 after 104 days, so the zeros are appended, not multiplied in.
      out.length--;
      out.literal(MILLION);
    }
    if (event.problem) {
      this.#string(REASON, event.problem.reason);
      this.#string(ORIGINAL, event.original);
    }
    out.close(mark, END_OBJECT);
  }

  #network(event: NatEvent): void {
    const out = this.#out;
    const mark = out.open(NETWORK);
    const address = event.sourceIp ?? event.destinationIp;
    if (address !== undefined) out.literal(typeof address === 'number' ? IPV4 : IPV6);
    if (event.protocol !== undefined) out.literal(PROTOCOLS[event.protocol] as Literal);
    if (event.direction !== undefined) out.literal(event.direction === 'outbound' ? OUTBOUND : INBOUND);
    out.close(mark, END_OBJECT);
  }

  #endpoint(name: Literal, ip?: Address, port?: number, natIp?: Address, natPort?: number): void {
    const out = this.#out;
    const mark = out.open(name);
    this.#address(ip);
    this.#integer(PORT, port);
    if (natIp !== undefined || natPort !== undefined) {
      const nat = out.open(NAT);
      this.#address(natIp);
      this.#integer(PORT, natPort);
      out.close(nat, END_OBJECT);
    }
    out.close(mark, END_OBJECT);
  }

  #cgnat(event: NatEvent): void {
    const out = this.#out;
    const cgnat = out.open(CGNAT);
    if (event.type !== undefined) out.literal(event.type === 'nat44' ? NAT44 : event.type === 'nat64' ? NAT64 : DSLITE);
    let mark = out.open(SUBSCRIBER);
    this.#address(event.subscriberIp);
    this.#integer(VRF, event.subscriberVrf);
    this.#string(REALM, event.subscriberRealm);
    out.close(mark, END_OBJECT);

    mark = out.open(PUBLIC);
    this.#address(event.publicIp);
    this.#integer(PORT, event.publicPort);
    this.#integer(VRF, event.publicVrf);
    this.#integer(PORT_START, event.portStart);
    this.#integer(PORT_END, event.portEnd);
    this.#integer(PORT_STEP, event.portStep);
    out.close(mark, END_OBJECT);

    if (event.poolName !== undefined || event.poolId !== undefined) {
      mark = out.open(POOL);
      this.#string(NAME, event.poolName);
      this.#integer(ID, event.poolId);
      out.close(mark, END_OBJECT);
    }
    if (event.limitKind !== undefined) {
      mark = out.open(LIMIT);
      this.#string(KIND, event.limitKind);
      this.#integer(VALUE, event.limit);
      out.close(mark, END_OBJECT);
    }
    if (event.problem) out.literal(LOSS);
    out.close(cgnat, END_OBJECT);
  }

  /** Each address once. The public one is always among the first four. */
  #related(event: NatEvent): void {
    const out = this.#out;
    const { sourceIp: a, sourceNatIp: b, destinationIp: c, destinationNatIp: d, subscriberIp: e } = event;
    const related = out.open(RELATED);
    const list = out.open(IP_LIST);
    if (a !== undefined) out.address(a);
    if (b !== undefined && b !== a) out.address(b);
    if (c !== undefined && c !== a && c !== b) out.address(c);
    if (d !== undefined && d !== a && d !== b && d !== c) out.address(d);
    if (e !== undefined && e !== a && e !== b && e !== c && e !== d) out.address(e);
    out.close(list, END_ARRAY);
    out.close(related, END_OBJECT);
  }

  #address(value: Address | undefined): void {
    if (value === undefined) return;
    this.#out.literal(IP);
    this.#out.address(value);
  }

  #integer(name: Literal, value: number | undefined): void {
    if (value === undefined) return;
    this.#out.literal(name);
    this.#out.integer(value);
  }

  #time(name: Literal, value: number | undefined): void {
    if (value === undefined) return;
    this.#out.literal(name);
    this.#out.time(value);
  }

  #string(name: Literal, value: string | undefined): void {
    if (value === undefined) return;
    this.#out.literal(name);
    this.#out.string(value);
  }
}
