import type { JSX } from 'preact';
import type { Common, Suspect } from '../../../inquiry/requests/common.ts';
import { Caveats } from '../parts/caveats.tsx';
import { type Columns, Table } from '../parts/table.tsx';
import { count, number } from '../words.ts';

const COLUMNS: Columns<Suspect> = {
  Account: ({ account }) => account ?? 'not known',
  'Inside address': ({ subscribers }) =>
    subscribers.map(({ ip, vrf }) => (vrf === undefined ? ip : `${ip} (VRF ${vrf})`)).join(', '),
  Finding: ({ missing_from }) =>
    missing_from.length === 0
      ? 'In every sighting'
      : `Not excluded: a gap could hide them in sighting${missing_from.length > 1 ? 's' : ''} ${missing_from.join(', ')}`,
};

export function SameUser({
  common: { sightings, common, not_excluded, unread, notes },
}: {
  common: Common;
}): JSX.Element {
  const suspects = [...common, ...not_excluded];
  return (
    <section class="stack">
      <h2>
        Common to{' '}
        {unread.length > 0
          ? `the ${count(sightings, 'sighting')} that could be read, of ${number(sightings + unread.length)}`
          : `all ${count(sightings, 'sighting')}`}
        : {common.length === 0 ? 'nobody' : count(common.length, 'subscriber')}
      </h2>
      {suspects.length > 0 && <Table label="Common to the sightings" columns={COLUMNS} items={suspects} />}
      <Caveats notes={notes} />
    </section>
  );
}
