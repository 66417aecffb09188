import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { SessionReply } from '../api/session.ts';
import { caller, type ProblemBody, problemIn, replyIn, send } from './api.ts';
import { belongTo, type Values } from './links.ts';
import { Alert } from './parts/alert.tsx';
import { Field, Form, Submit } from './parts/form.tsx';
import { useRequest } from './use-question.ts';

// A session's life. Whatever ends it, `settle` hears of it from the server, and all that was asked in it is forgotten.

export interface Standing {
  readonly session?: SessionReply | undefined;
  /** Why the last user's work is gone. */
  readonly notice?: string | undefined;
  /** Why it is not yet known who is signed in. */
  readonly problem?: ProblemBody | undefined;
}

const CHECK_MS = 15_000;
const PATIENCE_MS = 10_000;
const ENDED = 'Your session has ended, so its questions and answers were cleared.';

const otherTabs = new BroadcastChannel('cgnat-session');
let standing: Standing = {};
let show: (standing: Standing) => void;
/** By this machine's clock, which may differ from the server's. */
let expires = Infinity;
let timer: ReturnType<typeof setTimeout> | undefined;
/** Counts sign-ins and sign-outs, each of which outdates the checks under way. */
let changes = 0;

const ownerOf = (session?: SessionReply): string | undefined =>
  session?.user ? `${session.may_look_up} ${session.user}` : undefined;

function noticeOf(before: SessionReply | undefined, { user }: SessionReply): string | undefined {
  if (!before?.user) return undefined;
  if (!user) return ENDED;
  return user === before.user
    ? 'Your role has changed, so your questions and answers were cleared.'
    : `${user} has signed in in this browser in place of ${before.user}. What you ask now is logged as ${user}.`;
}

function settle(session: SessionReply, notice = noticeOf(standing.session, session)): void {
  if (standing.session && ownerOf(session) === ownerOf(standing.session)) return;
  // The last user's view goes first, and the next one's opens only on what is left.
  show({});
  caller.user = session.user ?? undefined;
  belongTo(ownerOf(session));
  standing = { session, notice };
  show(standing);
}

async function sessionIn(response: Response): Promise<SessionReply> {
  const session = await replyIn<SessionReply>(response);
  const now = Date.parse(response.headers.get('date') ?? '') || Date.now();
  expires = session.expires ? Date.now() + Date.parse(session.expires) - now : Infinity;
  return session;
}

/** Asks the server, which does not prolong the session. Returns whether it is still the same user's, with the same role. */
export async function checkSession(): Promise<boolean> {
  const [before, begun] = [ownerOf(standing.session), changes];
  try {
    const session = await sessionIn(await send('GET', 'session', undefined, AbortSignal.timeout(PATIENCE_MS)));
    if (begun === changes) settle(session);
  } catch (error) {
    // An outage must not keep an answer on the screen for longer than its session.
    if (!standing.session) show({ problem: problemIn(error) });
    else if (Date.now() >= expires) settle({ ...standing.session, user: null });
  }
  checkLater();
  return ownerOf(standing.session) === before;
}

function checkLater(): void {
  const { session } = standing;
  clearTimeout(timer);
  if (!session || (session.sign_in && session.user))
    timer = setTimeout(checkSession, Math.max(1000, Math.min(CHECK_MS, expires - Date.now())));
}

export function watchSession(onChange: typeof show): void {
  show = onChange;
  caller.doubt = checkSession;
  otherTabs.onmessage = checkSession;
  document.addEventListener('visibilitychange', () => document.hidden || checkSession());
  void checkSession();
}

function change(session: SessionReply): void {
  changes++;
  settle(session, '');
  otherTabs.postMessage('changed');
  checkLater();
}

export async function signOut(session: SessionReply): Promise<void> {
  await send('DELETE', 'session');
  history.replaceState(null, '', location.pathname);
  change({ ...session, user: null });
}

export function SignIn(): JSX.Element {
  const [values, setValues] = useState<Values>({});
  const [byKey, setByKey] = useState(false);
  const signIn = useRequest<void>();
  const submit = (): void => signIn.run(async () => change(await sessionIn(await send('POST', 'session', values))));
  const edit = (next: Values): void => {
    setValues(next);
    signIn.clear();
  };
  const swap = (): void => {
    setByKey(!byKey);
    edit({});
  };
  return (
    <div class="sign-in">
      <Form title="Sign in" values={values} onChange={edit} onSubmit={submit} problem={signIn.problem}>
        <p class="muted">Use your own Elasticsearch or OpenSearch account. Each question is logged in your name.</p>
        {byKey ? (
          <Field key="key" name="api_key" label="API key" type="password" focus />
        ) : (
          <>
            <Field name="username" label="Account" autocomplete="username" focus />
            <Field name="password" label="Password" type="password" autocomplete="current-password" />
          </>
        )}
        <Alert problem={signIn.problem?.field ? undefined : signIn.problem} />
        <Submit busy={signIn.busy}>Sign in</Submit>
        <button type="button" class="quiet" onClick={swap}>
          {byKey ? 'Use an account' : 'Use an API key'}
        </button>
      </Form>
    </div>
  );
}
