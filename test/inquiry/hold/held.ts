import { Custody } from '../../../src/inquiry/hold/custody.ts';
import { testCluster } from '../../support/cluster.ts';
import { answersFromCluster, load } from '../lookup/load.ts';
import { captureOf, ms } from '../lookup/log.ts';

export const summary = ({ verdict, candidates, gaps }) =>
  [verdict, ...candidates.map(({ subscriber }) => subscriber.ip), ...(gaps.length > 0 ? ['gaps'] : [])].join(' ');

/** A namespace with that log, and ways to put it on hold and to lose the originals. Times are in seconds. */
export async function inCustody(packets, options = {}) {
  const target = testCluster();
  const { cluster, settings, request, stream } = target;
  const add = (more) => load(target, captureOf(more), undefined, { witnessed: true, ...options });
  await add(packets);
  const custody = new Custody(cluster, settings, { user: 'test' }, { warning() {}, progress() {} });
  return {
    ...target,
    add,
    custody,
    hold: (held, from, to, { reference = 'one', now = undefined } = {}) =>
      custody.add({ case: reference, target: held, period: { from: ms(from), to: ms(to) } }, now && ms(now)),
    ask: async (...questions) => (await answersFromCluster(target, questions)).map(summary),
    /** As retention does it. */
    async expire(...kinds) {
      for (const kind of kinds) {
        const { old_index } = await request('POST', `/${stream(kind)}/_rollover`);
        await request('DELETE', `/${old_index}`);
      }
    },
    /** The bare build of Elasticsearch cannot delete a data stream. */
    async drop(...kinds) {
      if ((await cluster.engine()).name === 'elasticsearch') return this.expire(...kinds);
      await request('DELETE', `/_data_stream/${kinds.map(stream).join()}`);
    },
  };
}
