import type { Pool } from '../../config/pools.ts';
import type { ExporterProfile } from '../../decode/nat/profile.ts';
import type { Observer } from '../../ecs/observer.ts';
import type { StoredSetting } from '../../ecs/statement.ts';
import { parseAddress } from '../../values/address/address.ts';
import { contains, type Network } from '../../values/address/network.ts';

interface ExporterSettings extends ExporterProfile {
  /** How long the NAT keeps a freed port unused (RFC 6888 REQ-8). */
  readonly portRestMs: number;
  readonly sharesPorts?: boolean | undefined;
  readonly group?: string | undefined;
  /** Those that it may serve. */
  readonly pools: readonly Pool[];
}

/** What the config file says about the exporters in one network. */
export interface ExporterRule extends Partial<ExporterProfile> {
  readonly network: Network;
  readonly name?: string | undefined;
  readonly group?: string | undefined;
  readonly portRestMs?: number | undefined;
  readonly sharesPorts?: boolean | undefined;
}

export type Exporter = Observer & ExporterSettings;

/** As statements give them. One that is not set is undefined. */
export function storedSettingsOf(exporter: Exporter): Record<StoredSetting, string | undefined> {
  const { group, sharesPorts, portRestMs, dialect } = exporter;
  return {
    group,
    shares_ports: sharesPorts?.toString(),
    port_rest: portRestMs ? String(portRestMs) : undefined,
    dialect,
  };
}

const MAX_CACHED = 65_536;

/** Gives each address its settings: each one from the narrowest rule that has it, else the default. */
export class Exporters {
  #rules: readonly ExporterRule[];
  #defaults: ExporterSettings;
  readonly #known = new Map<string, Exporter>();

  constructor(rules: readonly ExporterRule[], defaults: ExporterSettings) {
    this.#rules = rules.toSorted((a, b) => b.network.prefixLength - a.network.prefixLength);
    this.#defaults = defaults;
  }

  /** From now on, addresses get the other's settings. */
  adopt(other: Exporters): void {
    [this.#rules, this.#defaults] = [other.#rules, other.#defaults];
    this.#known.clear();
  }

  get(address: string): Exporter {
    let exporter = this.#known.get(address);
    if (!exporter) {
      if (this.#known.size >= MAX_CACHED) this.#known.clear();
      exporter = this.#resolve(address);
      this.#known.set(address, exporter);
    }
    return exporter;
  }

  #resolve(address: string): Exporter {
    const parsed = parseAddress(address);
    // An IPFIX file names no exporter, so only a rule for every address covers it.
    const isIn = (network: Network): boolean =>
      parsed === undefined ? network.prefixLength === 0 : contains(network, parsed);
    const rules = this.#rules.filter(({ network }) => isIn(network));
    const pick = <Key extends keyof ExporterRule>(key: Key): ExporterRule[Key] | undefined =>
      rules.find((rule) => rule[key] !== undefined)?.[key];
    return {
      address,
      name: pick('name'),
      dialect: pick('dialect') ?? this.#defaults.dialect,
      nat64Prefix: pick('nat64Prefix') ?? this.#defaults.nat64Prefix,
      publicNetworks: pick('publicNetworks') ?? this.#defaults.publicNetworks,
      portRestMs: pick('portRestMs') ?? this.#defaults.portRestMs,
      sharesPorts: pick('sharesPorts') ?? this.#defaults.sharesPorts,
      group: pick('group'),
      pools: this.#defaults.pools.filter(({ exporters }) => exporters?.some(isIn) ?? true),
      elements: pick('elements'),
      events: pick('events'),
    };
  }
}
