import { type FunctionComponent, type JSX, render } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { SessionReply } from '../api/session.ts';
import { call, type ProblemBody, problemIn, SIGNED_OUT } from './api.ts';
import { BatchView } from './batch/batch.tsx';
import { IntakeView } from './batch/intake.tsx';
import { HealthView } from './health/health.tsx';
import { go, linkTo, type Place, takePlace } from './links.ts';
import { LookupView } from './lookup/lookup.tsx';
import { Alert } from './parts/alert.tsx';
import { CoverageView } from './periods/coverage.tsx';
import { HistoryView } from './periods/history.tsx';
import { SignIn } from './sign-in.tsx';

const TABS = {
  lookup: 'Look up',
  requests: 'Paste or drop',
  history: 'History',
  coverage: 'Coverage',
  health: 'Health',
} as const;

const VIEWS = new Map<
  string,
  readonly [tab: keyof typeof TABS, view: FunctionComponent<Place & { session: SessionReply }>]
>([
  ['requests', ['requests', IntakeView]],
  ['batch', ['requests', BatchView]],
  ['history', ['history', HistoryView]],
  ['coverage', ['coverage', CoverageView]],
  ['health', ['health', HealthView]],
]);

function App(): JSX.Element {
  const [session, setSession] = useState<SessionReply & { ended?: boolean }>();
  const [problem, setProblem] = useState<ProblemBody>();
  const [{ place, visit }, setPlace] = useState(() => ({ place: takePlace(), visit: 0 }));
  // A network engineer's role has one tab.
  const confined = Boolean(session?.user) && !session?.may_look_up;
  const [tab, View] = VIEWS.get(confined ? 'health' : place.view) ?? ['lookup', LookupView];
  const arrive = (): void => setPlace((last) => ({ place: takePlace(), visit: last.visit + 1 }));
  const fail = (error: unknown): void => setProblem(problemIn(error));
  const leave = (ended: boolean): void => {
    setSession((last) => last && { ...last, user: null, ended });
    arrive();
  };

  useEffect(() => {
    call<SessionReply>('GET', 'session').then(setSession, fail);
    addEventListener('hashchange', arrive);
    addEventListener(SIGNED_OUT, () => leave(true));
    addEventListener('dragover', (event) => event.dataTransfer?.types.includes('Files') && event.preventDefault());
    addEventListener('drop', (event) => {
      const files = [...(event.dataTransfer?.files ?? [])];
      if (files.length === 0 || event.defaultPrevented) return;
      event.preventDefault();
      go('requests', {}, { files });
    });
  }, []);
  useEffect(() => {
    document.title = `${session?.user === null ? 'Sign in' : TABS[tab]} · cgnat`;
    if (visit > 0 && !document.activeElement?.closest('main')) document.querySelector('main')?.focus();
  }, [visit, session]);

  async function signOut(): Promise<void> {
    await call('DELETE', 'session');
    history.replaceState(null, '', location.pathname);
    leave(false);
  }

  return (
    <>
      <header class="top">
        <div class="brand">
          <img src={new URL('icon.svg', import.meta.url).href} alt="" width="26" height="26" />
          cgnat
        </div>
        {session?.user && (
          <>
            <nav aria-label="Tasks">
              {Object.entries(confined ? { health: TABS.health } : TABS).map(([name, label]) => (
                <a key={name} href={linkTo(name)} aria-current={name === tab ? 'page' : undefined}>
                  {label}
                </a>
              ))}
            </nav>
            <div class="who">
              <span>
                {session.sign_in
                  ? session.user
                  : session.records === 'files'
                    ? 'Capture files, not audited'
                    : 'No sign-in: this machine only'}
              </span>
              {session.sign_in && (
                <button type="button" class="quiet" onClick={() => signOut().catch(fail)}>
                  Sign out
                </button>
              )}
            </div>
          </>
        )}
      </header>
      <main tabIndex={-1}>
        <Alert problem={problem} />
        {session?.user === null && <SignIn ended={session.ended} onSignedIn={setSession} />}
        {session?.user && <View key={visit} {...place} session={session} />}
      </main>
    </>
  );
}

render(<App />, document.body);
