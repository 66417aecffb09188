import type { Document } from './document.ts';

/** An exporter, as documents name it. */
export interface Observer {
  /** Empty for an IPFIX file. */
  readonly address: string;
  readonly name?: string | undefined;
}

export function observerFields({ address, name }: Observer): NonNullable<Document['observer']> {
  return { type: 'cgnat', ip: address === '' ? undefined : [address], name };
}
