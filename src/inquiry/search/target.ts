/** Whose sessions an order is about: one of `subscriber` and `public`. */
export interface Target {
  /** An inside address, a prefix, or an account. */
  readonly subscriber?: string | undefined;
  readonly vrf?: number | undefined;
  readonly public?: string | undefined;
}

/** As the audit log has it. */
export function targetText({ subscriber, vrf, public: ip }: Target): string {
  return ip === undefined ? `${subscriber}${vrf === undefined ? '' : ` vrf ${vrf}`}` : `public ${ip}`;
}
