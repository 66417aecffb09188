import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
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

/** Runs in the server, so that a test need neither wait for `answer_timeout` nor race it: SIGUSR2 ends each that is running. */
function timeUpOnSignal() {
  const running = new Map();
  const { setTimeout: set, clearTimeout: clear } = globalThis;

  globalThis.setTimeout = Object.assign((callback, ms, ...rest) => {
    const timer = set(callback, ms, ...rest);
    if (`${ms}ms` === process.env.CGNAT_ANSWER_TIMEOUT) running.set(timer, callback);
    return timer;
  }, set);
  globalThis.clearTimeout = (timer) => {
    running.delete(timer);
    clear(timer);
  };
  process.on('SIGUSR2', () => {
    for (const callback of [...running.values()]) callback();
  });
}

const replies = new Map();

/** A server behind the proxy. Its callers sign in under new names. */
async function startDesk() {
  const watchers = new Map();
  const proxy = await startProxy(target.url, async (request, forward, text) => {
    const { authorization } = request.headers;
    if (!authorization) return { status: 401, body: { error: 'a password is needed' } };
    const trapped = await watchers.get(atob(authorization.split(' ')[1]).split(':')[0])?.(request);
    if (trapped || request.path.endsWith('_bulk')) return trapped;
    // The records never change, so the node is asked each thing once.
    const key = JSON.stringify([request.method, request.path, request.query, text]);
    const reply = replies.get(key) ?? (await forward());
    if (reply.status === 200) replies.set(key, reply);
    return reply;
  });
  const settings = {
    CGNAT_MAX_QUESTIONS: '64',
    CGNAT_REQUEST_TIMEOUT: '10m',
    CGNAT_ANSWER_TIMEOUT: '654321ms',
    NODE_OPTIONS: `--import=data:text/javascript,(${encodeURIComponent(timeUpOnSignal)})()`,
  };
  const server = await serve(['--url', proxy.url, '--namespace', target.namespace], { env: settings });
  const cuts = [];

  async function signIn() {
    const name = `caller-${watchers.size}`;
    watchers.set(name, undefined);
    const { headers: given } = await server.call('POST', 'session', { username: name, password: 'any' });
    const headers = { cookie: given['set-cookie'][0].split(';')[0] };
    return {
      name,
      headers,
      call: (method, path, body?) => server.call(method, path, body, headers),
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
  return { server, proxy, signIn, cuts };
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
  return (await statusOf(caller, await begin(caller))).id;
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

/**
 * One server for a suite, with a bystander who has one batch done and one under way through all its trouble. A batch has
 * the same time limit as a question, so where that runs out it cannot wait, and is begun afterwards.
 */
function sharedDesk({ waits }) {
  let [desk, bystander, done, rows, another] = [];
  beforeAll(async () => {
    desk = await startDesk();
    bystander = await desk.signIn();
    done = await finishedBatch(bystander);
    rows = await rowsOf(bystander, done);
    expect(rows.rows.map(({ verdict }) => verdict)).toEqual(['certain', 'probable', 'ambiguous']);
    another = waits ? await stalledBatch(bystander) : () => finishedBatch(bystander);
  });
  afterAll(async () => {
    try {
      expect(await rowsOf(bystander, await another())).toEqual(rows);
    } finally {
      const code = await desk.server.stop();
      desk.proxy.close();
      expect(code).toBe(0);
    }
  });

  /** `trouble` gives the callers whom it troubled. */
  return async function expectToSurvive({ request, right }, trouble) {
    try {
      const troubled = await trouble(desk, rows);
      expect(await rowsOf(bystander, done)).toEqual(rows);
      await Promise.all(
        [bystander, ...troubled].map(async (caller) => {
          expect((await caller.call('GET', 'session')).body.user).toBe(caller.name);
          expect(await caller.call(...request)).toMatchObject({ status: 200, body: right });
        }),
      );
    } catch (cause) {
      const log = desk.server.log().slice(-1500);
      throw new Error(`${cause.message}\nLast held:\n${desk.cuts.slice(-3).join('\n')}\nThe log ends:\n${log}`, {
        cause,
      });
    }
  };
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
async function atEachRequest(desk, count, cut) {
  // They take turns, so that what is left of one's question has ended before their next.
  const callers = [await desk.signIn(), await desk.signIn(), await desk.signIn()];
  const made = [];
  for (const turn of turns(count)) made.push(await cut(callers[turn % callers.length], turn));
  expect(made.filter(Boolean).length).toBeGreaterThanOrEqual(count / 2);
  return callers;
}

const ASKED = Object.entries(QUESTIONS).map(([name, question]) => [
  name,
  question,
  (caller) => caller.call(...question.request),
]);

describe('serve lives on when,', () => {
  const expectToSurvive = sharedDesk({ waits: true });

  test.each(ASKED)('during a %s, the caller hangs up', (_, question, ask) =>
    expectToSurvive(question, async (desk) =>
      atEachRequest(desk, (await rehearse(desk, ask)).count, async (caller, turn) => {
        const [method, path, body] = question.request;
        const [trap, line] = [caller.trap(turn), new AbortController()];
        const headers = { ...caller.headers, ...(body && { 'content-type': 'application/json' }) };
        const options = { method, headers, body: JSON.stringify(body), signal: line.signal };
        const reply = fetch(`${desk.server.url}api/v1/${path}`, options);
        const isHeld = await Promise.race([trap.sprung, reply.then(() => false)]);
        line.abort();
        // A round trip, so that the server knows that the caller has gone before the cluster replies.
        await desk.server.call('GET', '/healthz');
        trap.release();
        trap.disarm();
        return isHeld;
      }),
    ),
  );

  test.each(ASKED)('during a %s, a cluster request fails', (_, question, ask) =>
    expectToSurvive(question, async (desk) => {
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
    }),
  );

  test('during a batch, the caller deletes it', () =>
    expectToSurvive(QUESTIONS.lookup, async (desk) =>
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

  test('during a batch, a cluster request fails', () =>
    expectToSurvive(QUESTIONS.lookup, async (desk, rows) =>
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

describe('serve lives on when,', () => {
  const expectToSurvive = sharedDesk({ waits: false });

  test.each(ASKED)('during a %s, the time runs out', (_, question, ask) =>
    expectToSurvive(question, async (desk) =>
      atEachRequest(desk, (await rehearse(desk, ask)).count, async (caller, turn) => {
        const [trap, reply] = [caller.trap(turn), ask(caller)];
        if (await Promise.race([trap.sprung, reply.then(() => false)])) {
          desk.server.signal('SIGUSR2');
          expect(await reply).toMatchObject({ status: 504, body: { error: { code: 'timed-out' } } });
        }
        trap.release();
        return trap.disarm();
      }),
    ),
  );

  // Two batches have their turn at once.
  test('during a batch, the time runs out', () =>
    expectToSurvive(QUESTIONS.lookup, async (desk) => {
      const { count } = await rehearse(desk, finishedBatch);
      const stall = async (share) => {
        const caller = await desk.signIn();
        const trap = caller.trap(Math.ceil(count * share));
        const id = await begin(caller);
        await trap.sprung;
        return { caller, trap, id };
      };
      const stalled = await Promise.all([0.3, 0.6].map(stall));
      desk.server.signal('SIGUSR2');
      for (const { caller, trap, id } of stalled) {
        expect(await statusOf(caller, id)).toMatchObject({ state: 'failed', error: { code: 'timed-out' } });
        trap.release();
      }
      return stalled.map(({ caller }) => caller);
    }));
});
