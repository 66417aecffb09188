import type { Board } from '../model.ts';
import { addresses } from './addresses.ts';
import { completeness } from './completeness.ts';
import { failures } from './failures.ts';
import { overview } from './overview.ts';
import { quotas } from './quotas.ts';
import { subscriber } from './subscriber.ts';

/** In the order of the links at the top of each. */
export const BOARDS: readonly Board[] = [overview, failures, quotas, subscriber, addresses, completeness];
