/** One thing that setup looks after. */
export interface Step {
  /** Such as `index template logs-cgnat.failure-default`. */
  readonly subject: string;
  readonly action: 'keep' | 'create' | 'update' | 'roll over';
  readonly apply?: () => Promise<unknown>;
}
