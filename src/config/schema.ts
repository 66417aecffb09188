import { z } from 'zod';
import { clusterSettings } from './cluster.ts';
import { collectorSettings } from './collector.ts';
import { dashboardsSettings } from './dashboards.ts';
import { decodingSettings } from './decoding.ts';
import { lookupSettings } from './lookup.ts';
import { poolSettings } from './pools.ts';
import { radiusSettings } from './radius.ts';
import { sealSettings } from './seals.ts';
import { serveSettings } from './serve.ts';
import { parsed } from './values.ts';

// ECS forbids "-" in a namespace, and an index name forbids capitals and most punctuation.
const namespace = parsed('up to 100 lower-case letters, digits, "_" and "."', (value) =>
  /^[a-z0-9_.]{1,100}$/.test(value) ? value : undefined,
);

/** Every setting, under the heading that the reference gives it. `data_dir` is also `--data-dir` and CGNAT_DATA_DIR. */
export const SETTING_GROUPS = {
  Cluster: {
    namespace: namespace.prefault('default').describe("The last part of the data streams' names."),
    ...clusterSettings,
  },
  Collector: collectorSettings,
  Decoding: { ...decodingSettings, ...poolSettings },
  RADIUS: radiusSettings,
  Seals: sealSettings,
  Lookups: lookupSettings,
  'Web page and API': serveSettings,
  Dashboards: dashboardsSettings,
};

export const settingsSchema = z.strictObject({
  ...SETTING_GROUPS.Cluster,
  ...SETTING_GROUPS.Collector,
  ...SETTING_GROUPS.Decoding,
  ...SETTING_GROUPS.RADIUS,
  ...SETTING_GROUPS.Seals,
  ...SETTING_GROUPS.Lookups,
  ...SETTING_GROUPS['Web page and API'],
  ...SETTING_GROUPS.Dashboards,
});

export type Settings = z.output<typeof settingsSchema>;

/** The settings that are lists of entries, and the keys of one entry. */
export const ENTRY_SETTINGS: Readonly<Record<string, Readonly<Record<string, z.ZodType>>>> = {
  exporters: decodingSettings.exporters.unwrap().element.shape,
  pools: poolSettings.pools.unwrap().element.shape,
  radius_clients: radiusSettings.radius_clients.unwrap().element.shape,
  radius_nas: radiusSettings.radius_nas.unwrap().element.shape,
};
