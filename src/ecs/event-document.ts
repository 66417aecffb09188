import type { NatEvent } from '../nat/event.ts';
import { categorise } from './categories.ts';
import { withoutEmptyObjects } from './document.ts';
import { protocolName } from './protocols.ts';
import { datasetOf, envelope, streamOf } from './streams.ts';
import { relatedAddresses, type Variable } from './variables.ts';

/**
 * What an event's document holds, and where. `value` supplies each part that changes from record to record, or undefined
 * if the event lacks it. Whatever else is read from the event here must also tell `Forms` apart. This order of
 * fields compresses best where the engine stores the text.
 */
export function eventDocument(event: NatEvent, namespace: string, value: (variable: Variable) => unknown): object {
  const { action, code, protocol } = event;
  const stream = streamOf(action);
  const packetAddress = event.sourceIp ?? event.destinationIp;
  return withoutEmptyObjects({
    '@timestamp': value('time'),
    ...envelope(stream, namespace),
    observer: value('observer'),
    network: {
      type: packetAddress === undefined ? undefined : typeof packetAddress === 'number' ? 'ipv4' : 'ipv6',
      direction: event.direction,
      transport: protocol === undefined ? undefined : protocolName(protocol),
      iana_number: protocol?.toString(),
    },
    event: {
      ...categorise(action),
      action,
      dataset: datasetOf(stream),
      code: code?.toString(),
      start: value('start'),
      end: value('end'),
      duration: value('durationMs'),
      reason: value('reason'),
      original: value('original'),
    },
    source: {
      ip: value('sourceIp'),
      port: value('sourcePort'),
      nat: { ip: value('sourceNatIp'), port: value('sourceNatPort') },
    },
    cgnat: {
      subscriber: { ip: value('subscriberIp'), vrf: value('subscriberVrf'), realm: value('subscriberRealm') },
      type: event.type,
      public: {
        ip: value('publicIp'),
        port: value('publicPort'),
        vrf: value('publicVrf'),
        port_start: value('portStart'),
        port_end: value('portEnd'),
        port_step: value('portStep'),
      },
      pool: { name: value('poolName'), id: value('poolId') },
      limit: { kind: value('limitKind'), value: value('limit') },
      loss: { possible: stream === 'collector' || undefined },
    },
    destination: {
      ip: value('destinationIp'),
      port: value('destinationPort'),
      nat: { ip: value('destinationNatIp'), port: value('destinationNatPort') },
    },
    related: { ip: relatedAddresses(event).map(value) },
    user: { name: value('userName') },
    tags: value('tags'),
    message: value('message'),
  }) as object;
}
