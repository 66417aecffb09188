import type { Engine } from '../../src/cluster/engine.ts';
import { holdIndexName, holdTemplate } from '../../src/cluster/hold-index.ts';
import { ilmPolicy, ilmSettings } from '../../src/cluster/lifecycle/ilm.ts';
import { ismPolicy } from '../../src/cluster/lifecycle/ism-policy.ts';
import { FOREVER, scheduleOf } from '../../src/cluster/lifecycle/schedule.ts';
import { featuresOf } from '../../src/cluster/setup/features.ts';
import { componentTemplate, customName, EMPTY_CUSTOM, indexTemplate } from '../../src/cluster/setup/templates.ts';
import { STREAMS, streamName } from '../../src/ecs/streams.ts';

/** Each set suits its version and all later ones. */
const ENGINES: readonly Engine[] = [
  { name: 'elasticsearch', version: '7.17' },
  { name: 'elasticsearch', version: '8.17' },
  { name: 'elasticsearch', version: '9.4' },
  { name: 'opensearch', version: '2.19' },
  { name: 'opensearch', version: '3.2' },
];

/** What `cgnat setup` installs in the default namespace with no retention. */
export function generate(): Record<string, string> {
  const files = ENGINES.flatMap((engine) =>
    STREAMS.flatMap((kind) => {
      const target = { features: featuresOf(engine), kind, namespace: 'default' };
      const name = streamName(kind, target.namespace);
      const schedule = scheduleOf(kind, FOREVER);
      const elastic = engine.name === 'elasticsearch';
      return Object.entries({
        [`policy/${name}`]: elastic ? ilmPolicy(schedule) : ismPolicy(name, schedule),
        [`custom/${customName(kind)}`]: EMPTY_CUSTOM,
        [`component/${name}`]: componentTemplate(target),
        [`index/${name}`]: indexTemplate(target, elastic ? ilmSettings(name) : {}),
      }).map(([path, body]) => [
        `index-templates/${engine.name}-${engine.version}/${path}.json`,
        `${JSON.stringify(body, null, 2)}\n`,
      ]);
    }),
  );
  const holds = ENGINES.map(({ name, version }) => [
    `index-templates/${name}-${version}/hold/${holdIndexName('default')}.json`,
    `${JSON.stringify(holdTemplate('default'), null, 2)}\n`,
  ]);
  return Object.fromEntries([...files, ...holds]);
}
