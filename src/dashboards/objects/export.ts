import { STREAMS } from '../../ecs/streams.ts';
import { BOARDS } from '../boards/boards.ts';
import { boardObjects } from './dashboard.ts';
import { dataView } from './data-view.ts';
import type { Flavour, ObjectType, Target } from './object.ts';

/**
 * The migration that each type is at. Too new a stamp is refused, and none runs every migration from the first.
 * `forked` is where OpenSearch Dashboards stays, and Kibana 7.17 and 8 migrate from; Kibana 9 supports only stamps of 8.
 */
const STAMPS: Readonly<Record<ObjectType, { forked: string; current: string }>> = {
  'index-pattern': { forked: '7.6.0', current: '8.0.0' },
  visualization: { forked: '7.10.0', current: '8.5.0' },
  search: { forked: '7.9.3', current: '8.0.0' },
  dashboard: { forked: '7.9.3', current: '10.2.0' },
};

/** Every saved object of one namespace, as the import API and the import page take them. */
export function exportNdjson(target: Target): string {
  const views = ([...STREAMS, 'all', 'archive'] as const).map((view) => dataView(target, view));
  return [...views, ...BOARDS.flatMap((board) => boardObjects(target, board))]
    .map((object) => `${JSON.stringify({ ...object, ...stamp(target.flavour, object.type) })}\n`)
    .join('');
}

function stamp(flavour: Flavour, type: ObjectType): object {
  const { forked, current } = STAMPS[type];
  return flavour === 'kibana-9'
    ? { coreMigrationVersion: '8.8.0', typeMigrationVersion: current, managed: false }
    : { migrationVersion: { [type]: forked } };
}
