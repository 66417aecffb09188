import type { ExporterProfile } from '../../decode/nat/profile.ts';
import { planFor, type TemplatePlan } from '../../decode/nat/template-plan.ts';
import type { SkipReason } from '../../decode/nat/vendors.ts';
import type { Records } from '../../decode/wire/records.ts';

const MAX_SHARED = 1024;
/** No device's layout is this long, and a flood of such keys would take 20 MB. */
const MAX_KEY_LENGTH = 8000;

/** Each template's plan. A fleet of devices sends the same few layouts, whose shared plans stay in the CPU's cache. */
export class TemplatePlans {
  readonly #byTemplate = new WeakMap<Records, { profile: ExporterProfile; plan: TemplatePlan | SkipReason }>();
  readonly #shared = new Map<string, TemplatePlan | SkipReason>();

  of(records: Records, profile: ExporterProfile): TemplatePlan | SkipReason {
    const known = this.#byTemplate.get(records);
    // A reload gives the exporter a new profile.
    if (known?.profile === profile) return known.plan;
    const { version, options, fields } = records.template;
    const key = JSON.stringify([
      version,
      options,
      fields,
      profile.dialect,
      profile.nat64Prefix,
      profile.publicNetworks,
      profile.elements,
      profile.events,
    ]);
    const plan = this.#shared.get(key) ?? planFor(records.template, profile);
    if (this.#shared.size >= MAX_SHARED) this.#shared.clear();
    if (key.length <= MAX_KEY_LENGTH) this.#shared.set(key, plan);
    this.#byTemplate.set(records, { profile, plan });
    return plan;
  }
}
