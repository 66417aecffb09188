import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { iso } from '../inquiry/lookup/log.ts';
import { testCluster } from '../support/cluster.ts';
import { startProxy } from '../support/cluster-proxy.ts';
import { serve } from '../support/serve.ts';
import { asking, loadDesk, PORTS, requestsCsv } from './desk-log.ts';

// A question is cut short at each of its cluster requests in turn. The proxy asks for a password, so callers have
// sessions, and it tells each turn's requests by their caller.

const target = testCluster();
const folder = mkdtempSync(join(tmpdir(), 'cgnat-test-'));
beforeAll(() => loadDesk(target, folder));
afterAll(() => rmSync(folder, { recursive: true }));

const PERIOD = { from: iso(0), to: iso(3600) };
const QUESTIONS = {
  lookup: {
    request: ['POST', 'lookup', asking(PORTS.certain)],
    right: { verdict: 'certain', gaps: [], candidates: [{ account: 'c-10442', account_verdict: 'certain' }] },
  },
  history: {
    request: ['POST', 'history', { subscriber: 'c-10442', ...PERIOD }],
    right: { leases: [{ account: 'c-10442' }], records: { length: 2 }, gaps: [] },
  },
  coverage: {
    request: ['GET', `coverage?${new URLSearchParams(PERIOD)}`, undefined],
    right: { exporters: [{ complete_share: 1 }, { gaps: { length: 1 } }] },
  },
};
const BATCH = { text: requestsCsv(3) };

const IMPATIENT = { CGNAT_ANSWER_TIMEOUT: '3s' };

/** By turns an error from the cluster, and a connection that breaks. */
async function failure(turn) {
  if (turn % 2 === 0) throw new Error('on purpose');
  return { status: 500, body: { error: { type: 'exception', reason: 'on purpose' }, status: 500 } };
}

/** A failed write to the audit log costs only a note. */
const gist = ({ audited, notes, ...rest }) => rest;
const turns = (count) => Array.from({ length: count }, (_, index) => index + 1);

function deferred() {
  let resolve: (value?) => void;
  const promise = new Promise((settle) => {
    resolve = settle;
  });
  return { promise, resolve };
}

/** A server behind the proxy. Its callers sign in under new names. */
async function startDesk(env = {}) {
  const watchers = new Map();
  const proxy = await startProxy(target.url, (request) => {
    const { authorization } = request.headers;
    if (!authorization) return { status: 401, body: { error: 'a password is needed' } };
    return watchers.get(atob(authorization.split(' ')[1]).split(':')[0])?.(request);
  });
  onTestFinished(proxy.close);
  const settings = { CGNAT_MAX_QUESTIONS: '64', CGNAT_REQUEST_TIMEOUT: '10m', CGNAT_ANSWER_TIMEOUT: '10m', ...env };
  const server = await serve(['--url', proxy.url, '--namespace', target.namespace], { env: settings });
  onTestFinished(server.stop);
  const cuts = [];

  /** On a busy machine a short `answer_timeout` can strike any request. */
  async function patiently(...request) {
    for (;;) {
      const reply = await server.call(...request);
      if (reply.status !== 504) return reply;
    }
  }

  async function signIn() {
    const name = `caller-${watchers.size}`;
    watchers.set(name, undefined);
    const { headers: given } = await patiently('POST', 'session', { username: name, password: 'any' });
    const headers = { cookie: given['set-cookie'][0].split(';')[0] };
    return {
      name,
      headers,
      call: (method, path, body?) => patiently(method, path, body, headers),
      /** Holds the caller's `turn`th cluster request from now on, until `release` gives its reply or lets it through. */
      trap(turn) {
        const [sprung, released] = [deferred(), deferred()];
        const trap = {
          seen: 0,
          sprung: sprung.promise.then(() => true),
          release: released.resolve,
          /** Says whether the turn came. */
          disarm() {
            watchers.set(name, undefined);
            return trap.seen >= turn;
          },
        };
        watchers.set(name, ({ method, path }) => {
          if (++trap.seen !== turn) return undefined;
          cuts.push(`${name} at ${turn}: ${method} ${path}`);
          sprung.resolve();
          return released.promise;
        });
        return trap;
      },
    };
  }
  return { server, signIn, cuts };
}

const begin = async (caller) => (await caller.call('POST', 'batches', BATCH)).body.id;

/** A batch's status once it has ended, or `isEnough`. Unlike `expect.poll`, it fails at once if the server is gone. */
async function statusOf(caller, id, isEnough = () => false) {
  for (;;) {
    const { body } = await caller.call('GET', `batches/${id}`);
    if (body.state !== 'running' || isEnough()) return body;
    await sleep(25);
  }
}

async function rowsOf(caller, id) {
  expect(await statusOf(caller, id)).toMatchObject({ state: 'done', done: 3 });
  return (await caller.call('GET', `batches/${id}/rows`)).body;
}

async function finishedBatch(caller) {
  const id = await begin(caller);
  return (await statusOf(caller, id)).error?.code === 'timed-out' ? finishedBatch(caller) : id;
}

/** Begins a batch that waits for the cluster. Gives the way to let it end. */
async function stalledBatch(caller) {
  const trap = caller.trap(1);
  const beginning = begin(caller);
  await trap.sprung;
  return () => {
    trap.release();
    return beginning;
  };
}

/** Runs `trouble` while a bystander has one batch done and one under way. It gives the callers whom it troubled. */
async function expectToSurvive(env, { request, right }, trouble) {
  const desk = await startDesk(env);
  try {
    const bystander = await desk.signIn();
    const done = await finishedBatch(bystander);
    const rows = await rowsOf(bystander, done);
    expect(rows.rows.map(({ verdict }) => verdict)).toEqual(['certain', 'probable', 'ambiguous']);
    // A batch has the same time limit, so none can wait while a question's runs out.
    const another = env === IMPATIENT ? () => finishedBatch(bystander) : await stalledBatch(bystander);

    const troubled = await trouble(desk, rows);

    expect(await rowsOf(bystander, await another())).toEqual(rows);
    expect(await rowsOf(bystander, done)).toEqual(rows);
    for (const caller of [bystander, ...troubled]) {
      expect((await caller.call('GET', 'session')).body.user).toBe(caller.name);
      expect(await caller.call(...request)).toMatchObject({ status: 200, body: right });
    }
    expect(await desk.server.stop()).toBe(0);
  } catch (cause) {
    await desk.server.stop();
    const log = desk.server.log().slice(-1500);
    throw new Error(`${cause.message}\nLast held:\n${desk.cuts.slice(-3).join('\n')}\nThe log ends:\n${log}`, {
      cause,
    });
  }
}

/** The reply to an untroubled question, and how many cluster requests it takes. */
async function rehearse(desk, ask) {
  const caller = await desk.signIn();
  const counter = caller.trap(0);
  const reply = await ask(caller);
  expect(counter.seen).toBeGreaterThan(2);
  return { reply, count: counter.seen };
}

/** Searches made at the same moment share a request, so a late turn may not come. `cut` says whether it did. */
async function atEachRequest(desk, count, cut, { together = false } = {}) {
  const callers = [];
  for (const _ of turns(count)) callers.push(await desk.signIn());
  const made = [];
  for (const turn of turns(count)) {
    made.push(cut(callers[turn - 1], turn));
    if (!together) await made.at(-1);
  }
  expect((await Promise.all(made)).filter(Boolean).length).toBeGreaterThanOrEqual(count / 2);
  return callers;
}

describe.each(Object.entries(QUESTIONS))('serve lives on when, during a %s,', (_, question) => {
  const [method, path, body] = question.request;
  const ask = (caller) => caller.call(method, path, body);

  test('the caller hangs up', () =>
    expectToSurvive({}, question, async (desk) =>
      atEachRequest(desk, (await rehearse(desk, ask)).count, async (caller, turn) => {
        const [trap, line] = [caller.trap(turn), new AbortController()];
        const headers = { ...caller.headers, ...(body && { 'content-type': 'application/json' }) };
        const options = { method, headers, body: JSON.stringify(body), signal: line.signal };
        const reply = fetch(`${desk.server.url}api/v1/${path}`, options);
        const isHeld = await Promise.race([trap.sprung, reply.then(() => false)]);
        line.abort();
        // A round trip, so that the server knows that the caller has gone before the cluster replies.
        await caller.call('GET', 'session');
        trap.release();
        return isHeld;
      }),
    ));

  test('the time runs out', () =>
    expectToSurvive(IMPATIENT, question, async (desk) => {
      async function stall(caller, turn) {
        const trap = caller.trap(turn);
        const reply = await desk.server.call(method, path, body, caller.headers);
        trap.release();
        if (trap.seen < turn) return reply.status === 504 && stall(caller, turn);
        expect(reply).toMatchObject({ status: 504, body: { error: { code: 'timed-out' } } });
        return true;
      }
      return atEachRequest(desk, (await rehearse(desk, ask)).count, stall, { together: true });
    }));

  test('a cluster request fails', () =>
    expectToSurvive({}, question, async (desk) => {
      const { reply: whole, count } = await rehearse(desk, ask);
      return atEachRequest(desk, count, async (caller, turn) => {
        const trap = caller.trap(turn);
        trap.sprung.then(() => trap.release(failure(turn)));
        const reply = await ask(caller);
        if (reply.status === 200) expect(gist(reply.body)).toEqual(gist(whole.body));
        else expect(reply).toMatchObject({ status: 502, body: { error: { code: 'cluster-failed' } } });
        expect(JSON.stringify(reply.body)).not.toContain('127.0.0.1');
        return trap.disarm();
      });
    }));
});

describe('serve lives on when, during a batch,', () => {
  test('the caller deletes it', () =>
    expectToSurvive({}, QUESTIONS.lookup, async (desk) =>
      atEachRequest(desk, (await rehearse(desk, finishedBatch)).count, async (caller, turn) => {
        const trap = caller.trap(turn);
        const id = await begin(caller);
        await statusOf(caller, id, () => trap.seen >= turn);
        expect((await caller.call('DELETE', `batches/${id}`)).status).toBe(204);
        trap.release();
        expect((await caller.call('GET', `batches/${id}`)).status).toBe(404);
        return trap.seen >= turn;
      }),
    ));

  // Few batches run at once and each turn waits out the limit, so there are only two.
  test('the time runs out', () =>
    expectToSurvive(IMPATIENT, QUESTIONS.lookup, async (desk) => {
      const { count } = await rehearse(desk, finishedBatch);
      const stall = async (share) => {
        const caller = await desk.signIn();
        const trap = caller.trap(Math.ceil(count * share));
        const status = await statusOf(caller, await begin(caller));
        trap.release();
        expect(status).toMatchObject({ state: 'failed', error: { code: 'timed-out' } });
        return caller;
      };
      return Promise.all([0.3, 0.6].map(stall));
    }));

  test('a cluster request fails', () =>
    expectToSurvive({}, QUESTIONS.lookup, async (desk, rows) =>
      atEachRequest(desk, (await rehearse(desk, finishedBatch)).count, async (caller, turn) => {
        const trap = caller.trap(turn);
        trap.sprung.then(() => trap.release(failure(turn)));
        const id = await begin(caller);
        const status = await statusOf(caller, id);
        if (status.state === 'done') expect(await rowsOf(caller, id)).toEqual(rows);
        else {
          expect(status).toMatchObject({ state: 'failed', error: { code: 'cluster-failed' } });
          expect((await caller.call('GET', `batches/${id}/download`)).status).toBe(409);
        }
        return trap.disarm();
      }),
    ));
});
