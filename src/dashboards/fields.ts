export interface Field {
  readonly label: string;
  /** What a row of the documents without it is called. With none, a split by this field leaves them out. */
  readonly absent?: string;
  /** Stands for an absent number or address, since both products' "missing" bucket works on text alone. */
  readonly standIn?: number | string;
  /** How many of its values a split shows. */
  readonly top?: number;
  readonly format?: 'link' | 'digits' | 'bytes' | 'nanoseconds';
}

const NOT_SENT = '(not sent)';
export const NO_EXPORTER = '0.0.0.0';

const TABLE = {
  '@timestamp': { label: 'Time' },
  message: { label: 'What happened' },
  tags: { label: 'Caveats' },
  'event.action': { label: 'Event' },
  'event.reason': { label: 'Reason', absent: '-' },
  'event.code': { label: 'natEvent' },
  'event.start': { label: 'Start' },
  'event.end': { label: 'End' },
  'event.duration': { label: 'Duration', format: 'nanoseconds' },
  'event.original': { label: 'Raw fields' },
  'agent.name': { label: 'Collector' },
  'observer.ip': { label: 'Exporter', absent: '(any)', standIn: NO_EXPORTER, top: 200 },
  'observer.name': { label: 'Exporter name', absent: '-' },
  'network.transport': { label: 'Protocol', absent: NOT_SENT },
  'source.ip': { label: 'Source' },
  'destination.ip': { label: 'Destination' },
  'destination.port': { label: 'Destination port', format: 'digits' },
  'user.name': { label: 'Account', absent: '-' },
  'cgnat.type': { label: 'NAT type', absent: '(unknown)' },
  'cgnat.subscriber.ip': { label: 'Subscriber', top: 100, format: 'link' },
  'cgnat.subscriber.vrf': { label: 'VRF', absent: NOT_SENT, standIn: -1, top: 1000 },
  'cgnat.subscriber.realm': { label: 'Realm', absent: '-' },
  'cgnat.public.ip': { label: 'Public address', top: 100, format: 'link' },
  'cgnat.public.port': { label: 'Public port', format: 'digits' },
  'cgnat.public.port_start': { label: 'Block from', format: 'digits' },
  'cgnat.public.port_end': { label: 'Block to', format: 'digits' },
  'cgnat.public.port_step': { label: 'Block step' },
  'cgnat.pool.name': { label: 'Pool', absent: '(name not sent)' },
  'cgnat.pool.id': { label: 'Pool number', absent: '-', standIn: -1 },
  'cgnat.limit.kind': { label: 'Limit', absent: NOT_SENT },
  'cgnat.limit.value': { label: 'Limit value', absent: NOT_SENT, standIn: -1 },
  'cgnat.lease.network': { label: 'Addresses' },
  'cgnat.lease.nas': { label: 'Router' },
  'cgnat.lease.session_id': { label: 'Session' },
  'cgnat.lease.calling_station': { label: 'Calling station' },
  'cgnat.lease.line_id': { label: 'Line' },
  'cgnat.import.file': { label: 'Imported from' },
  'cgnat.exporter.skew_ms': { label: 'Clock ahead by (ms)' },
  'cgnat.coverage.records': { label: 'Events' },
  'cgnat.coverage.started': { label: 'New translations' },
  'cgnat.coverage.deleted': { label: 'Ended translations' },
  'cgnat.coverage.failures': { label: 'Refusals and warnings' },
  'cgnat.loss.records': { label: 'Records lost' },
  'cgnat.loss.messages': { label: 'Messages lost' },
  'cgnat.loss.bytes': { label: 'Data lost', format: 'bytes' },
} satisfies Record<string, Field>;

export type FieldName = keyof typeof TABLE;

/** How the dashboards show the catalogue's fields. Only addresses may be links: other text could alter the query. */
export const FIELDS: Readonly<Record<FieldName, Field>> = TABLE;
