import { expect, it, vi } from 'vitest';
import { jsonLines } from '../../support/cli.ts';
import { testCluster } from '../../support/cluster.ts';
import { exported } from '../export/exported.ts';
import { answersFromCluster, load } from '../lookup/load.ts';
import { A, alive, both, captureOf, datagrams, question } from '../lookup/log.ts';

const FORBIDDEN = { status: 403, error: { type: 'security_exception', reason: 'no permissions' } };

/** Answers as a cluster does to a role that lacks one stream: its searches are refused, and the others succeed. */
function forbid({ cluster, stream }, kind: string) {
  const send = cluster.request.bind(cluster);
  return vi.spyOn(cluster, 'request').mockImplementation(async (request) => {
    const reply = await send(request);
    if (request.path !== '/_msearch') return reply;
    const headers = jsonLines(String(request.body)).filter((_, line) => line % 2 === 0);
    return {
      responses: headers.map(({ index }, at) => (index.includes(stream(kind)) ? FORBIDDEN : reply.responses[at])),
    };
  });
}

it('gives no answer to a role that lacks any one stream, and names the role to install', async () => {
  const target = testCluster();
  await load(target, captureOf(datagrams([alive(-2000), both(100, 200, A), alive(3000)])));
  for (const kind of ['translation', 'collector', 'account', 'archive', 'hold']) {
    const forbidden = forbid(target, kind);
    const refusal = new RegExp(`${target.stream(kind)}.* 403.*cgnat_investigator`);
    await expect(answersFromCluster(target, [question(150)]), kind).rejects.toThrow(refusal);
    await expect(exported(target, { subscriber: A }, 0, 900), kind).rejects.toThrow(refusal);
    forbidden.mockRestore();
  }
});
