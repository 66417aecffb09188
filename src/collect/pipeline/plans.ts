import type { Profile } from '../../decode/nat/profile.ts';
import { type Plan, planFor } from '../../decode/nat/template-plan.ts';
import type { SkipReason } from '../../decode/nat/vendors.ts';
import type { Records } from '../../decode/wire/records.ts';

const MAX_SHARED = 1024;

/** Each template's plan. A fleet of devices sends the same few layouts, whose shared plans stay in the CPU's cache. */
export class Plans {
  readonly #byTemplate = new WeakMap<Records, Plan | SkipReason>();
  readonly #shared = new Map<string, Plan | SkipReason>();

  of(records: Records, profile: Profile): Plan | SkipReason {
    let plan = this.#byTemplate.get(records);
    if (plan !== undefined) return plan;
    const { version, options, fields } = records.template;
    const key = JSON.stringify([
      version,
      options,
      fields,
      profile.dialect,
      profile.nat64Prefix,
      profile.elements,
      profile.events,
    ]);
    plan = this.#shared.get(key) ?? planFor(records.template, profile);
    if (this.#shared.size >= MAX_SHARED) this.#shared.clear();
    this.#shared.set(key, plan);
    this.#byTemplate.set(records, plan);
    return plan;
  }
}
