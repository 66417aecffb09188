import { Random } from '../../../src/trial/simulate/random.ts';
import { cgnat } from '../../support/cli.ts';
import { fileWith } from '../../support/radius.ts';
import { ms } from '../lookup/log.ts';
import { nameOf, unitsOf, unseenLag } from '../lookup/model.ts';
import { accountsDetail } from '../lookup/model-accounts.ts';
import { exported } from './exported.ts';

// Exports checked against the model's true sessions. An order is a `device`, a `target`, and a period in true time.

/** A mirrored create comes a millisecond late, and times are rounded. */
const SLACK = 2;

const isWellInside = ({ start, end }) => start > 200 && end < 3800;

/** Short periods, at the edge of a session or in its middle. */
export function ordersOf(model, seed: number, count: number) {
  const random = new Random(seed);
  return Array.from({ length: count }, (_, index) => {
    const device = model.devices[index % model.devices.length];
    const { who, vrf, start, end } = random.pick(model.sessions.get(device.ip).filter(isWellInside));
    const length = 5 + random.skewed(200);
    // A period that only just touches the session misses it if a clock's error is ignored.
    const touch = Math.min(0.3, end - start);
    const from = random.pick([(start + end) / 2, end - touch, start + touch - length]);
    const target = random.pick([{ public: device.ip }, { subscriber: who }, { subscriber: who, vrf }]);
    return { device, target, from, to: from + length };
  });
}

/** Within the sessions of which no record arrived, where the loss may lie outside the period. The longest come first. */
export function ordersAtLosses(model, perDevice: number) {
  return model.devices.flatMap((device) =>
    model.sessions
      .get(device.ip)
      .filter((each) => isWellInside(each) && !model.heard.has(each))
      .sort((a, b) => b.end - b.start - (a.end - a.start))
      .slice(0, perDevice)
      .map(({ who, start, end }, index) => {
        const from = start + (end - start) * (device.logs === 'deletes' ? 0.1 : 0.8);
        return { device, target: index % 2 ? { subscriber: who } : { public: device.ip }, from, to: from + 2 };
      }),
  );
}

export const exportOf = (cluster, { target, from, to }) => exported(cluster, target, from, to);

const isSubject = ({ subscriber, vrf, public: ip }, session) =>
  ip !== undefined ||
  session.account === subscriber ||
  (session.who === subscriber && (vrf ?? session.vrf) === session.vrf);

const isOnPort = (row, { ip, port, protocol }) =>
  row.public.ip === ip &&
  (row.public.port_start === undefined ? row.public.port : row.public.port_start + 2) === port &&
  row.protocol === { 6: 'tcp', 17: 'udp' }[protocol];

const holderOf = ({ subscriber }) => `${subscriber.ip} ${subscriber.vrf}`;

/** Rows have the NAT's clock. A block's row may begin at any of its interim records. */
function isRowOf(row, session, device) {
  if (holderOf(row) !== nameOf(session) || !isOnPort(row, session)) return false;
  const [start, end] = [Date.parse(row.start), Date.parse(row.end)];
  return unitsOf(device).some(({ skew }) => {
    const [from, to] = [ms(session.start + skew), ms(session.end + skew)];
    if (row.kind === 'port-block') return [start, end].some((time) => time >= from - SLACK && time <= to + SLACK);
    return Math.abs(start - from) <= SLACK || Math.abs(end - to) <= SLACK;
  });
}

/** Whether a row with both ends spans, in the period, a time when the port was someone else's alone. */
function spansAnother(row, sessions, { device, from, to }) {
  if (row.start === null || row.end === null) return false;
  const skews = unitsOf(device).map(({ skew }) => 1000 * skew);
  const first = Math.max(ms(from), Date.parse(row.start) - Math.min(...skews)) + SLACK;
  const last = Math.min(ms(to), Date.parse(row.end) - Math.max(...skews)) - SLACK;
  const onPort = sessions.filter((each) => isOnPort(row, each));
  const isOwn = (time) =>
    onPort.some((each) => nameOf(each) === holderOf(row) && ms(each.start) <= time && time <= ms(each.end));
  return onPort.some(({ start, end }) => {
    const [begin, finish] = [Math.max(first, ms(start)), Math.min(last, ms(end))];
    return begin < finish && !isOwn((begin + finish) / 2);
  });
}

/** The true sessions that the export must list, less what only a clock that lags unseen could move out of the period. */
export function owed(model, { device, target, from, to }) {
  return model.sessions
    .get(device.ip)
    .filter((each) => isSubject(target, each))
    .filter(({ start, end }) => ms(start) <= ms(to) - SLACK && ms(end) >= ms(from) + unseenLag(device) + SLACK);
}

/** What is wrong with an export, in words. `whole` asks for every session even if it lists a gap. */
export function faultsOf(
  model,
  order,
  { rows: allRows, gaps },
  { whole = gaps.length === 0, wanted = owed(model, order) } = {},
) {
  const { device, target } = order;
  // Port 9 and the address bindings are the model's background, of which it keeps no truth.
  const rows = allRows.filter((row) => (row.public.port ?? row.public.port_start) > 1000);
  const truthOf = (row) => {
    const own = model.devices.find(({ ip }) => ip === row.public.ip);
    return model.sessions.get(own.ip).filter((session) => isRowOf(row, session, own));
  };
  const isAccount = model.leases.some(({ account }) => account === target.subscriber);
  const found = {
    missing: whole ? wanted.filter((session) => !rows.some((row) => isRowOf(row, session, device))) : [],
    'no true session': rows.filter((row) => truthOf(row).length === 0),
    "another subscriber's": isAccount
      ? []
      : rows.filter((row) => !truthOf(row).every((each) => isSubject(target, each))),
    "another account's": rows.filter(
      (row) => row.account_verdict === 'certain' && !truthOf(row).some(({ account }) => account === row.account),
    ),
    "spans another's time": whole ? rows.filter((row) => spansAnother(row, model.sessions.get(device.ip), order)) : [],
  };
  return Object.entries(found)
    .filter(([, items]) => items.length > 0)
    .map(([what, items]) => `${what} (${items.length}): ${JSON.stringify(items[0])} in ${JSON.stringify(order)}`);
}

/** Imports the routers' accounting into a `testCluster`. */
export async function importAccounts({ env, refresh }, model, routers) {
  const { accounts, ...settings } = accountsDetail(model, routers);
  const config = fileWith(JSON.stringify(settings), 'cgnat.yaml');
  const { code, stderr } = await cgnat(['accounts', 'import', accounts, '--config', config], { env });
  if (code !== 0) throw new Error(stderr);
  await refresh();
}

/** For a few of a router's accounts, a period from before the lease until after it, and the sessions that are clearly in it. */
export function accountOrdersOf(model, { nat, vrf }, count: number) {
  const device = model.devices[nat];
  const leases = model.leases.filter((each) => each.ip === device.ip && each.vrf === vrf);
  // Nearer to a handover, another account may contend for a session.
  const margin = 3 + 2 * Math.abs(device.skew);
  return leases
    .filter(isWellInside)
    .slice(0, count)
    .map(({ account, start, end }) => {
      const order = { device, target: { subscriber: account }, from: start - 100, to: end + 100 };
      const wanted = owed(model, order).filter((each) => each.start > start + margin && each.end < end - margin);
      return { order, wanted };
    });
}
