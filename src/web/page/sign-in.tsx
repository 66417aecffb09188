import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { SessionReply } from '../api/session.ts';
import { call } from './api.ts';
import type { Values } from './links.ts';
import { Alert } from './parts/alert.tsx';
import { Field, Form, Submit } from './parts/form.tsx';
import { useRequest } from './use-request.ts';

export function SignIn({
  ended,
  onSignedIn,
}: {
  ended?: boolean | undefined;
  onSignedIn(session: SessionReply): void;
}): JSX.Element {
  const [values, setValues] = useState<Values>({});
  const [byKey, setByKey] = useState(false);
  const signIn = useRequest<void>();
  const submit = (): void => signIn.run(async () => onSignedIn(await call('POST', 'session', values)));
  const change = (): void => {
    setByKey(!byKey);
    setValues({});
    signIn.clear();
  };
  return (
    <div class="sign-in">
      <Form title="Sign in" values={values} onChange={setValues} onSubmit={submit} problem={signIn.problem}>
        <p class="muted">
          {ended && 'Your session has ended. '}Use your own Elasticsearch or OpenSearch account. Each question is logged
          in your name.
        </p>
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
        <button type="button" class="quiet" onClick={change}>
          {byKey ? 'Use an account' : 'Use an API key'}
        </button>
      </Form>
    </div>
  );
}
