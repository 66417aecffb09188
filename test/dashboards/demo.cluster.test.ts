import { beforeAll, expect, test } from 'vitest';
import { ExporterHealth } from '../../src/collect/service/exporter-health.ts';
import { demoTraffic } from '../../src/trial/demo/traffic.ts';
import { INCIDENT_POOL } from '../../src/trial/simulate/incidents.ts';
import { testCluster } from '../support/cluster.ts';
import { T0 } from '../support/wire.ts';
import { load, rendererFor, shippedFor } from './load.ts';

const home = testCluster({ pools: [INCIDENT_POOL] });
const objects = shippedFor(home);
// The products' default range, and the shortest that any dashboard opens on.
const render = rendererFor(home, { from: T0 - 15 * 60_000, to: T0 });
const panels = objects
  .flatMap((object) => object.panels?.map(({ panelRefName }) => object.resolve(panelRefName)) ?? [])
  .filter(({ vis }) => vis?.type !== 'markdown')
  // The demo has no archive and no port blocks, and F5 names no public address in a failure.
  .filter(({ name }) => !/packed|addresses-blocks|failures-addresses/.test(name));

beforeAll(async () => {
  const { messages } = demoTraffic(T0);
  const notices = [];
  const watch = new ExporterHealth(0, (notice) => notices.push(notice));
  for (const message of messages) watch.see(message);
  watch.tick(T0);
  await load(home, messages, notices);
});

async function amountIn(panel) {
  if (panel.type === 'search') return (await render.search(panel)).total;
  if (panel.vis.type === 'input_control_vis') return (await render.controls(panel)).Exporter.length;
  if (panel.vis.type === 'vega') return (await render.sheet(panel)).rows.length;
  const firstMetric = panel.vis.aggs.filter(({ schema }) => schema !== 'metric').length;
  return (await render.chart(panel)).reduce((sum, row) => sum + row[firstMetric], 0);
}

test.each(panels)("$name is not empty on the demo's data", async (panel) => {
  expect(await amountIn(panel)).toBeGreaterThan(0);
});
