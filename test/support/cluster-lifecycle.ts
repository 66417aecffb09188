import { onTestFinished } from 'vitest';
import { findStreams } from '../../src/cluster/streams.ts';
import { startProxy } from './cluster-proxy.ts';

const NOT_FOUND = {
  status: 404,
  body: { error: { type: 'resource_not_found_exception', reason: 'Policy not found' } },
};
const DONE = { body: { acknowledged: true } };
const SETTING = 'index.lifecycle.name';

/**
 * The store of ILM or ISM in front of the test's real cluster, whose build may have neither. It runs no jobs: the
 * lifecycle test does that, on the real thing. `indices` holds what each backing index follows, as explain gives it.
 */
export async function withLifecycle({ cluster, env, url }) {
  const state = { policies: new Map(), indices: new Map(), templates: new Map() };
  const backing = async (target) =>
    target.startsWith('.ds-')
      ? target.split(',')
      : (await findStreams(cluster, [target]))[0].indices.map((index) => index.index_name);
  const elastic = (await cluster.engine()).name === 'elasticsearch';
  const handle = elastic ? ilm(state, backing) : ism(state, backing);
  const proxy = await startProxy(url, async (request, forward) => {
    const reply = (await handle(request, forward)) ?? (await forward());
    const [, stream] = /^\/_data_stream\/(.+)/.exec(request.path) ?? /^\/(.+)\/_rollover/.exec(request.path) ?? [];
    if (stream && request.method !== 'GET' && reply.status === 200) {
      const policy = elastic ? state.templates.get(stream) : state.policies.has(stream) && stream;
      if (policy) state.indices.set((await backing(stream)).at(-1), follow(state, policy));
    }
    return reply;
  });
  onTestFinished(proxy.close);
  return { ...state, elastic, url: proxy.url, requests: proxy.requests, env: { ...env, CGNAT_URL: proxy.url } };
}

const follow = ({ policies }, policy_id) => ({ policy_id, policy: policies.get(policy_id)?.policy, enabled: true });

function ilm(state, backing) {
  const { policies, indices, templates } = state;
  return async ({ method, path, body }, forward) => {
    const [, first, second, third] = path.split('/');
    if (first === '_ilm') {
      if (method === 'PUT') return policies.set(third, { version: 1, modified_date: 0, ...body }) && DONE;
      return policies.has(third) ? { body: { [third]: policies.get(third) } } : NOT_FOUND;
    }
    if (third === 'explain') {
      const explain = (index) => {
        const { policy_id: policy, lifecycle_date_millis } = indices.get(index) ?? {};
        return [index, policy ? { index, managed: true, policy, lifecycle_date_millis } : { index, managed: false }];
      };
      return { body: { indices: Object.fromEntries((await backing(first)).map(explain)) } };
    }
    if (third === 'remove' || (second === '_settings' && body?.[SETTING])) {
      for (const index of await backing(first)) indices.set(index, follow(state, body?.[SETTING]));
      return third ? { body: { has_failures: false, failed_indexes: [] } } : DONE;
    }
    if (first !== '_index_template' || !second) return undefined;
    if (method === 'PUT') {
      const { [SETTING]: policy, ...settings } = body.template?.settings ?? {};
      templates.set(second, policy);
      return forward({ body: { ...body, template: { settings } } });
    }
    const reply = await forward();
    const template = reply.body.index_templates?.[0]?.index_template;
    if (template)
      template.template = { settings: { ...template.template?.settings, [SETTING]: templates.get(second) } };
    return reply;
  };
}

function ism(state, backing) {
  const { policies, indices } = state;
  return async ({ method, path, query, body }) => {
    const [, action, target] = /^\/_plugins\/_ism\/(\w+)\/(.+)/.exec(path) ?? [];
    if (action === 'policies') {
      const stored = policies.get(target);
      if (method === 'GET') return stored ? { body: stored } : NOT_FOUND;
      if (stored && !query.includes(`if_seq_no=${stored._seq_no}&if_primary_term=1`)) {
        return { status: 409, body: { error: { reason: 'version conflict, document already exists' } } };
      }
      return policies.set(target, { _seq_no: (stored?._seq_no ?? 0) + 1, _primary_term: 1, ...body }) && DONE;
    }
    if (!action) return undefined;
    const names = await backing(target);
    if (action === 'explain') {
      return { body: Object.fromEntries(names.map((index) => [index, indices.get(index) ?? { enabled: null }])) };
    }
    const failed = names.filter((index) => indices.has(index) === (action === 'add'));
    for (const index of names.filter((each) => !failed.includes(each))) {
      if (action === 'remove') indices.delete(index);
      else indices.set(index, follow(state, body.policy_id));
    }
    return { body: { failures: failed.length > 0, failed_indices: failed.map((index_name) => ({ index_name })) } };
  };
}
