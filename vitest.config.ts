import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

/** A project starts its node only if one of its files is to run. */
function onCluster(name: string, include: string, start = 'cluster-start') {
  const globalSetup = [`test/support/${start}.ts`];
  return { test: { name, include: [include], globalSetup, testTimeout: 240_000, hookTimeout: 240_000 } };
}

const otherEngines = process.env.CGNAT_TEST_URL ? [] : ['opensearch2', 'elasticsearch8'];

export default defineConfig({
  test: {
    globalSetup: ['test/support/build.ts'],
    // Cluster tests mostly wait, so even two cores get two workers.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    projects: [
      {
        test: {
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['**/*.{cluster,secured}.test.ts'],
          testTimeout: 120_000,
        },
      },
      onCluster('cluster', 'test/**/*.cluster.test.ts'),
      ...otherEngines.map((engine) => onCluster(engine, 'test/**/*.engines.cluster.test.ts')),
      // One file at a time, as some change the whole cluster.
      { test: { ...onCluster('secured', 'test/**/*.secured.test.ts', 'secured-start').test, fileParallelism: false } },
    ],
  },
});
