import { connect } from '../../src/cluster/connect.ts';
import { planSetup } from '../../src/cluster/setup/plan.ts';

/** Runs setup in this process, with these settings over the test's own. Gives its plan, and what that changed. */
export async function runSetup({ settings }, more = {}) {
  const cluster = connect({ ...settings, ...more });
  try {
    const plan = await planSetup(cluster, { ...settings, ...more });
    for (const step of plan.steps) await step.apply?.();
    return { ...plan, changed: plan.steps.filter(({ action }) => action !== 'keep').map(({ subject }) => subject) };
  } finally {
    await cluster.close();
  }
}

/** The settings of the index that takes a stream's writes. */
export async function writeSettings({ request, stream }, kind = 'translation') {
  const indices = await request('GET', `/${stream(kind)}/_settings`);
  return indices[Object.keys(indices).sort().at(-1)].settings.index;
}
