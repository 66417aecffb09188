import { storedSettingsOf } from '../../collect/pipeline/exporters.ts';
import { pipelineOptions } from '../../collect/pipeline/options.ts';
import type { Settings } from '../../config/schema.ts';
import { STORED_SETTINGS, type StoredSetting } from '../../ecs/statement.ts';
import { formatAddress } from '../../values/address/address.ts';
import { summaries } from '../facts/summary.ts';
import type { Reader } from '../reader/reader.ts';
import type { ExporterAddress } from '../reader/record.ts';

export interface Difference {
  readonly exporter: ExporterAddress;
  readonly subject: StoredSetting;
  readonly configured: string | undefined;
  readonly stored: string | undefined;
}

/** Those with coverage or a statement, and those that the settings name by their very address. */
export async function knownExporters(reader: Reader, settings?: Settings): Promise<ExporterAddress[]> {
  const [covered, { latest }] = await Promise.all([summaries(reader), reader.statements()]);
  const single = (settings?.exporters ?? []).flatMap(({ address: { address, prefixLength } }) =>
    prefixLength === (typeof address === 'number' ? 32 : 128) ? formatAddress(address) : [],
  );
  return [...new Set([...[...covered, ...latest].map(({ exporter }) => exporter), ...single])].sort();
}

/** Where the cluster's statements are not as the settings have it. */
export async function differences(
  reader: Reader,
  settings: Settings,
  addresses: readonly ExporterAddress[],
): Promise<Difference[]> {
  const [{ exporters }, statements] = [pipelineOptions(settings, 'files'), await reader.statements()];
  return addresses.flatMap((exporter) => {
    const own = storedSettingsOf(exporters.get(exporter ?? ''));
    const each = STORED_SETTINGS.map((subject) => ({
      exporter,
      subject,
      configured: own[subject],
      stored: statements.value(exporter, subject),
    }));
    return each.filter(({ configured, stored }) => configured !== stored);
  });
}

/** What these settings say of an exporter that logs, and answers do not go by. */
export async function unstoredSettings(reader: Reader, settings: Settings): Promise<string[]> {
  const found = await differences(reader, settings, await knownExporters(reader));
  return found
    .filter(({ configured }) => configured !== undefined)
    .map(
      ({ exporter = 'IPFIX files', subject, configured, stored }) =>
        `${subject} of ${exporter} is ${settingText(subject, configured)} in these settings and ${settingText(subject, stored)} ` +
        'in the cluster, by which answers go; give it to the collector, or run cgnat exporters store',
    );
}

export function settingText(subject: string, value: string | undefined): string {
  return value === undefined ? 'not set' : subject === 'port_rest' ? `${Number(value) / 1000}s` : value;
}
