import type { AccountSource } from '../../accounts/source.ts';
import type { Settings } from '../../config/schema.ts';
import { DEFAULT_LIMITS } from '../../decode/wire/discards.ts';
import { Exporters } from './exporters.ts';
import type { PipelineOptions } from './pipeline.ts';

export function pipelineOptions(
  settings: Settings,
  input: 'sockets' | 'files',
  accounts?: AccountSource,
): PipelineOptions {
  const rules = settings.exporters.map(
    ({ address, nat64_prefix, public_networks, port_rest, shares_ports, ...rest }) => ({
      ...rest,
      network: address,
      nat64Prefix: nat64_prefix,
      publicNetworks: public_networks,
      portRestMs: port_rest,
      sharesPorts: shares_ports,
    }),
  );
  return {
    exporters: new Exporters(rules, {
      dialect: settings.dialect,
      nat64Prefix: settings.nat64_prefix,
      publicNetworks: settings.public_networks,
      portRestMs: settings.port_rest,
      sharesPorts: settings.shares_ports,
      pools: settings.pools,
    }),
    dropDestinations: settings.drop_destinations,
    accounts,
    templateWaitMs: input === 'files' ? Infinity : settings.template_wait,
    limits: { ...DEFAULT_LIMITS, templateBytes: settings.template_memory, waitingBytes: settings.template_wait_size },
  };
}
