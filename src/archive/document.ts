import { createHash } from 'node:crypto';
import type { Document, OneOrMany } from '../ecs/document.ts';
import { observerFields } from '../ecs/observer.ts';
import { datasetOf, envelope } from '../ecs/streams.ts';
import { iso } from '../values/time/parse.ts';
import type { Pack, SearchablePack } from './pack.ts';

export const PACK_ACTION = 'sessions-packed';

/** As a document, but that a pack has many subscribers and accounts. */
export interface PackDocument extends Omit<Document, 'cgnat' | 'user'> {
  readonly user?: { readonly name: OneOrMany<string> } | undefined;
  readonly cgnat?: Pick<NonNullable<Document['cgnat']>, 'public' | 'pack'> & {
    readonly subscriber?: { readonly ip?: OneOrMany<string>; readonly vrf?: OneOrMany<number> | undefined };
  };
}

/** The same records give the same id, so a repeated write is refused. It begins with the time, which compresses. */
export function packId({ observer, publicIp, first, subscribers, ports, rows }: Pack): string {
  const about = `${observer.address} ${publicIp} ${first} ${subscribers}`;
  const id = createHash('sha256').update(about).update(ports).update(rows).digest().subarray(0, 15);
  id.writeUInt32BE(Math.floor(first / 1000) >>> 0);
  return id.toString('base64url');
}

export function packDocument(pack: SearchablePack, namespace: string): PackDocument {
  const some = <Value>(list: readonly Value[]): Value[] | undefined => (list.length > 0 ? [...list] : undefined);
  return {
    '@timestamp': iso(pack.first),
    ...envelope('archive', namespace),
    event: {
      kind: 'event',
      category: ['network'],
      type: ['info'],
      action: PACK_ACTION,
      dataset: datasetOf('archive'),
      start: iso(pack.start),
      end: iso(pack.last),
    },
    observer: observerFields(pack.observer),
    user: pack.accounts.length > 0 ? { name: [...pack.accounts] } : undefined,
    cgnat: {
      public: pack.publicIp === undefined ? undefined : { ip: pack.publicIp },
      subscriber: { ip: [...pack.subscribers], vrf: some(pack.vrfs) },
      pack: {
        version: pack.version,
        count: pack.count,
        kinds: [...pack.kinds],
        lowest_port: pack.lowestPort,
        highest_port: pack.highestPort,
        long_ports: some(pack.longPorts),
        ports: pack.ports.toString('base64'),
        rows: pack.rows.toString('base64'),
      },
    },
  };
}

/** It takes whatever is there, and leaves it to the checksums to find what is wrong. */
export function packOf({ '@timestamp': time, event, observer, user, cgnat }: PackDocument): Pack {
  const list = (values: OneOrMany<string> | undefined): string[] => [values ?? []].flat().sort();
  const bytes = (text: unknown): Buffer => Buffer.from(typeof text === 'string' ? text : '', 'base64');
  const first = Date.parse(time);
  return {
    version: cgnat?.pack?.version ?? 0,
    observer: { address: list(observer?.ip)[0] ?? '', name: observer?.name },
    publicIp: cgnat?.public?.ip,
    first,
    last: Date.parse(event?.end ?? '') || first,
    start: Date.parse(event?.start ?? '') || first,
    count: cgnat?.pack?.count ?? 0,
    subscribers: list(cgnat?.subscriber?.ip),
    accounts: list(user?.name),
    ports: bytes(cgnat?.pack?.ports),
    rows: bytes(cgnat?.pack?.rows),
  };
}
