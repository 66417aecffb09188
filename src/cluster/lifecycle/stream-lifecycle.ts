import { DAY_MS, HOUR_MS } from '../../values/time/units.ts';
import type { Cluster } from '../connect.ts';
import { noneOn } from '../error.ts';
import type { Course, IndexPolicyState, Lifecycle, Policy } from './lifecycle.ts';
import { FOREVER, inWords, parseTimeValue, type Schedule, timeValue } from './schedule.ts';

interface Stored {
  enabled?: boolean;
  data_retention?: string;
  /** After the project's default and greatest retention. */
  effective_retention?: string;
  retention_determined_by?: string;
}

interface Reply {
  data_streams?: { name: string; lifecycle?: Stored }[];
  global_retention?: { max_retention?: string; default_retention?: string };
}

/** A stream with no retention gets the project's default, so where there is one this stands for "for ever". */
const CENTURY = 36_500 * DAY_MS;

/** Elasticsearch's own table for `max_age=auto`. */
function automaticRollover(retention: number): number {
  if (retention <= DAY_MS) return HOUR_MS;
  return retention <= 14 * DAY_MS ? DAY_MS : retention <= 90 * DAY_MS ? 7 * DAY_MS : 30 * DAY_MS;
}

function course(kept: number, byProject: boolean): Course {
  const retention = kept >= CENTURY ? FOREVER : kept;
  const notes = byProject ? [`deletes after ${inWords(retention)}, by the project's own data retention settings`] : [];
  return { rollover: automaticRollover(retention), retention, notes };
}

/** The data stream lifecycle, which is all that Elastic Serverless has. It too counts from the rollover. */
export class StreamLifecycle implements Lifecycle {
  readonly name = 'data stream lifecycle';
  readonly partOfStream = true;
  readonly rolloverFor = automaticRollover;
  readonly #cluster: Cluster;

  constructor(cluster: Cluster) {
    this.#cluster = cluster;
  }

  indexSettings(): Record<string, string> {
    return {};
  }

  async read(stream: string): Promise<Policy | undefined> {
    const stored = (await this.#ask(stream)).data_streams?.find(({ name }) => name === stream)?.lifecycle;
    if (!stored || stored.enabled === false) return undefined;
    const kept = parseTimeValue(stored.effective_retention ?? stored.data_retention);
    const byProject = kept < parseTimeValue(stored.data_retention);
    return { ...course(kept, byProject), update: (schedule) => this.create(stream, schedule) };
  }

  async create(stream: string, { retention }: Schedule): Promise<void> {
    const fallback = (await this.#ask(stream)).global_retention?.default_retention;
    const kept = retention === FOREVER && fallback ? CENTURY : retention;
    const body = { enabled: true, ...(kept !== FOREVER && { data_retention: timeValue(kept) }) };
    await this.#cluster.request({ method: 'PUT', path: `/_data_stream/${stream}/_lifecycle`, body });
  }

  async foresee(stream: string, { retention }: Schedule): Promise<Course> {
    const most = parseTimeValue((await this.#ask(stream)).global_retention?.max_retention);
    return course(Math.min(retention, most), most < retention);
  }

  async explain(stream: string): Promise<IndexPolicyState[]> {
    type Explained = { managed_by_lifecycle?: boolean; error?: string; rollover_date_millis?: number };
    const { indices = {} } = await this.#cluster.request<{ indices?: Record<string, Explained> }>({
      method: 'GET',
      path: `/${stream}/_lifecycle/explain`,
    });
    return Object.entries(indices).map(([index, { managed_by_lifecycle, error, rollover_date_millis }]) => ({
      index,
      policy: managed_by_lifecycle ? stream : undefined,
      agedFrom: rollover_date_millis,
      failure: error,
    }));
  }

  /** Every backing index follows its stream's lifecycle from the moment that is stored. */
  async attach(): Promise<void> {}

  /** With a wildcard, so that the project's limits come back even before the stream exists. */
  async #ask(stream: string): Promise<Reply> {
    const path = `/_data_stream/${stream}*/_lifecycle`;
    return (await this.#cluster.request<Reply>({ method: 'GET', path }).catch(noneOn(404))) ?? {};
  }
}
