import type { NatEvent } from '../decode/nat/event.ts';
import { categorise } from './categories.ts';
import { withoutEmptyObjects } from './document.ts';
import { protocolName } from './protocols.ts';
import { datasetOf, envelope, streamOf } from './streams.ts';
import { relatedAddresses, type Variable } from './variables.ts';

/**
 * What an event's document holds, and where. `value` supplies each part that changes from record to record, or undefined
 * if the event lacks it. Whatever else is read from the event here must also tell `Forms` apart.
 */
export function eventDocument(event: NatEvent, namespace: string, value: (variable: Variable) => unknown): object {
  const { action, code, protocol } = event;
  const stream = streamOf(action);
  const packetAddress = event.sourceIp ?? event.destinationIp;
  return withoutEmptyObjects({
    '@timestamp': value('time'),
    ...envelope(stream, namespace),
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
    observer: value('observer'),
    network: {
      type: packetAddress === undefined ? undefined : typeof packetAddress === 'number' ? 'ipv4' : 'ipv6',
      transport: protocol === undefined ? undefined : protocolName(protocol),
      iana_number: protocol?.toString(),
      direction: event.direction,
    },
    source: {
      ip: value('sourceIp'),
      port: value('sourcePort'),
      nat: { ip: value('sourceNatIp'), port: value('sourceNatPort') },
    },
    destination: {
      ip: value('destinationIp'),
      port: value('destinationPort'),
      nat: { ip: value('destinationNatIp'), port: value('destinationNatPort') },
    },
    cgnat: {
      type: event.type,
      subscriber: { ip: value('subscriberIp'), vrf: value('subscriberVrf'), realm: value('subscriberRealm') },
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
    related: { ip: relatedAddresses(event).map(value) },
    user: { name: value('userName') },
    tags: value('tags'),
    message: value('message'),
  }) as object;
}
