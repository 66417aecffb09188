import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { connect } from '../../../src/cluster/connect.ts';
import { settingsSchema } from '../../../src/config/schema.ts';
import { Verification } from '../../../src/inquiry/integrity/verification.ts';
import { lookupAll } from '../../../src/inquiry/lookup/lookup.ts';
import { clusterReader } from '../../../src/inquiry/reader/cluster/reader.ts';
import { archiveCluster } from '../../support/archive.ts';
import { cgnat, scratchDir } from '../../support/cli.ts';
import { alive, B, both, C, captureOf, datagrams, iso, ms, question } from '../lookup/log.ts';
import { every, outcome } from '../lookup/small-log.ts';

export const INNOCENT = '100.64.7.7';
/** B had the port from 140 to 160, and others had other ports all the while. */
export const LOG = [both(140, 160, B), every(60, -1800, 1800, (at) => both(at, at + 20, C, { port: 5000 + at }))];
export const AROUND = ['--from', iso(-1800), '--to', iso(1800)];
export const of = (subscriber) => ({ term: { 'cgnat.subscriber.ip': subscriber } });
export const toInnocent = (text) => text.replaceAll(`"${B}"`, `"${INNOCENT}"`);
export const reasons = ({ gaps }) => gaps.map(({ reason }) => reason);
export const action = (name) => ({ term: { 'event.action': name } });
export const heartbeats = (step, from, to) => every(step, from, to, (at) => alive(at));

/** A namespace, one writer's data directory, and what someone who may write to the cluster can do to it. */
export async function sealedCluster(choice = {}) {
  const target = await archiveCluster(choice);
  const dir = scratchDir();
  const command = async (args, env = {}) => {
    await target.refresh();
    return cgnat(args, { env: { ...target.env, CGNAT_DATA_DIR: dir, ...env }, cwd: dir });
  };
  const run = async (args, env = {}) => {
    const { code, stdout, stderr } = await command(args, env);
    expect(code, stderr).toBe(0);
    return stdout;
  };
  const hits = async (kind, query) =>
    (await target.searchAll(kind, { query, size: 10_000, seq_no_primary_term: true })).hits.hits;
  const bulk = async (lines) => {
    expect(lines.length).toBeGreaterThan(0);
    const body = Buffer.from(lines.map((line) => `${JSON.stringify(line)}\n`).join(''));
    const reply = await target.request('POST', '/_bulk', body);
    expect(reply.errors, JSON.stringify(reply.items[0])).toBe(false);
    await target.refresh();
  };
  const changed = ({ _source }, change) => JSON.parse(change(JSON.stringify(_source)));
  const withSettings = async (more, use) => {
    const settings = { ...target.settings, ...more };
    const cluster = connect(settings);
    await target.refresh();
    return use(cluster, settings).finally(() => cluster.close());
  };
  const answer = (at = 150, rest = {}, more = {}) =>
    withSettings(more, async (cluster) => {
      const asked = question(at, { protocol: 6, ...rest });
      return (await lookupAll(clusterReader(cluster, target.namespace), [asked]))[0];
    });
  const report = (more = {}, period = { from: ms(-86_400), to: ms(7 * 86_400) }) =>
    withSettings(more, async (cluster, settings) => {
      const reports = [];
      for await (const [each] of new Verification(cluster, settings, period).run()) reports.push(each);
      return reports.at(-1);
    });
  return {
    ...target,
    ...{ dir, command, run, hits, answer, report },
    load: (rows = LOG, env = {}) => run(['import', captureOf(datagrams(rows))], env),
    accounts(text, ...flags) {
      const path = join(scratchDir(), 'accounts.csv');
      writeFileSync(path, text);
      return run(['accounts', 'import', path, ...flags]);
    },
    ask: async (...asked) => outcome(await answer(...asked)),
    /** Each kind of problem that verify finds, once. */
    problems: async (...asked) => [...new Set((await report(...asked)).findings.map(({ kind }) => kind))].sort(),
    remove: async (kind, query) =>
      bulk((await hits(kind, query)).map(({ _index, _id }) => ({ delete: { _index, _id } }))),
    edit: async (kind, query, change) =>
      bulk(
        (await hits(kind, query)).flatMap((hit) => [
          { index: { _index: hit._index, _id: hit._id, if_seq_no: hit._seq_no, if_primary_term: hit._primary_term } },
          changed(hit, change),
        ]),
      ),
    plant: async (kind, query, change) =>
      bulk(
        (await hits(kind, query)).flatMap((hit) => [{ create: { _index: target.stream(kind) } }, changed(hit, change)]),
      ),
    rollOver: async (kind) => (await target.request('POST', `/${target.stream(kind)}/_rollover`)).old_index,
  };
}

export const trusting = (...trusted_keys) => ({ trusted_keys: settingsSchema.parse({ trusted_keys }).trusted_keys });
