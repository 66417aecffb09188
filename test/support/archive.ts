import { expect } from 'vitest';
import { isPackedId } from '../../src/archive/identity.ts';
import { planSetup } from '../../src/cluster/setup/plan.ts';
import { clusterReader } from '../../src/inquiry/reader/cluster/reader.ts';
import { all } from '../../src/inquiry/reader/filter.ts';
import { Scan } from '../../src/inquiry/reader/scan.ts';
import { cgnat, scratchDir } from './cli.ts';
import { testCluster } from './cluster.ts';

/** A `testCluster` with an archive. `run` is the command, which must succeed. */
export async function archiveCluster(choice: object | undefined = { archive: true, documents_for: 0 }) {
  const target = testCluster();
  const choose = async (more) => {
    for (const step of (await planSetup(target.cluster, { ...target.settings, ...more })).steps) await step.apply?.();
  };
  const run = async (...args) => {
    const { code, stdout, stderr } = await cgnat(args, { env: target.env, cwd: scratchDir() });
    expect(code, stderr).toBe(0);
    return stdout;
  };
  /** Every translation, from documents and packs, as an inquiry finds it. */
  const records = async (filter = all()) => {
    await target.refresh();
    const found = [];
    const store = clusterReader(target.cluster, target.namespace);
    for await (const page of new Scan(store, { streams: ['translation'], filter }, 'asc').pages()) found.push(...page);
    return found;
  };
  await choose(choice);
  return { ...target, choose, run, records, packed: async () => (await records()).filter(({ id }) => isPackedId(id)) };
}

/** Without the ids, which differ between a document and its record in a pack. */
export const withoutIds = (value) =>
  JSON.parse(JSON.stringify(value, (key, each) => (key === '_id' ? undefined : each)));
