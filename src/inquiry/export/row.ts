import type { Holder } from '../../accounts/leases/holder.ts';
import { iso } from '../../values/time/parse.ts';
import type { Attribution } from '../accounts/account-names.ts';
import { endOf, kindOf, mainRecord, startOf } from '../holdings/pairing.ts';
import { lastSeen, recordsOfSession, type Session } from './session.ts';

/** A line of `export --format ndjson`. Members may be added, never changed. */
export type Row = ReturnType<typeof rowOf>;

interface Account {
  readonly account?: string | undefined;
  readonly account_verdict?: Holder['verdict'] | 'stamped';
  readonly account_contenders?: readonly string[] | undefined;
}

function accountMembers({ account, verdict, leases, contenders, stamp }: Attribution): Account {
  if (stamp !== undefined) return { account: stamp, account_verdict: 'stamped' };
  if (leases.length === 0) return {};
  return { account, account_verdict: verdict, account_contenders: contenders.length > 0 ? contenders : undefined };
}

export function rowOf(session: Session, named: Attribution) {
  const [record, start, end] = [mainRecord(session), startOf(session), endOf(session)];
  const { network, cgnat } = record.document;
  // As the internet saw it, which with NAT64 is not as the subscriber did.
  const far = kindOf(record) === 'session' ? (record.farEnds.at(-1) ?? session.closing?.farEnds.at(-1)) : undefined;
  return {
    start: start === undefined ? null : iso(start),
    end: end === undefined ? null : iso(end),
    last_seen: end === undefined && lastSeen(session) !== start ? iso(lastSeen(session)) : undefined,
    kind: kindOf(record),
    protocol: network?.transport ?? record.protocol,
    direction: record.direction,
    subscriber: { ip: record.subscriberIp, port: record.insidePort, vrf: record.vrf, realm: record.realm },
    ...accountMembers(named),
    public: cgnat?.public,
    destination: far,
    exporter: record.exporter,
    records: recordsOfSession(session).map(({ id }) => id),
  } as const;
}
