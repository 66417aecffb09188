import { expect } from 'vitest';

// The product's promise, checked against what the model knows.

/** CGNAT_TRUTH_SEEDS=40 asks over 200,000 questions in all. */
export const SEEDS = Number(process.env.CGNAT_TRUTH_SEEDS ?? 3);
export const seeds = (count) => Array.from({ length: count }, (_, index) => index + 1);

/** Each of the model's questions with its answer. `index` and the test's seed find it again. */
export const judged = (questions, answers) =>
  answers.map(({ verdict, candidates, gaps }, index) => ({
    index,
    ...questions[index],
    verdict,
    gaps: gaps.map(({ action, reason, start, end }) => `${action} ${reason} ${start} ${end}`),
    named: candidates.map(({ subscriber }) => `${subscriber.ip} ${subscriber.vrf}`),
    namedAccounts: candidates.map(({ account, account_verdict }) => ({ account, verdict: account_verdict })),
  }));

const wronglyCertain = ({ verdict, named, holders, seeming }) =>
  verdict === 'certain' &&
  (holders.length === 0 ? !seeming.includes(named[0]) : holders.some((holder) => holder !== named[0]));

export const missed = ({ named, holders }) => holders.some((holder) => !named.includes(holder));

/** The accounts given as certain for true holders, each with the true one. */
export const certainAccounts = ({ named, namedAccounts, holders, accounts }) =>
  namedAccounts.flatMap(({ account, verdict }, at) =>
    verdict === 'certain' && holders.includes(named[at]) ? [[account, accounts[holders.indexOf(named[at])]]] : [],
  );

const wrongAccount = (result) => certainAccounts(result).some(([given, truth]) => given !== truth);

export const share = (results, wanted) => results.filter(({ verdict }) => verdict === wanted).length / results.length;

/** As lines of JSON, which a failure prints whole. */
export function firstFew(results, isWrong) {
  const wrong = results.filter(isWrong);
  return wrong.slice(0, 3).map((each) => `1 of ${wrong.length}: ${JSON.stringify(each)}`);
}

export function expectPromiseKept(results) {
  expect(results.length).toBeGreaterThan(0);
  expect({
    wronglyCertain: firstFew(results, wronglyCertain),
    missedWithNoGap: firstFew(results, (result) => missed(result) && result.gaps.length === 0),
    wrongAccount: firstFew(results, wrongAccount),
  }).toEqual({ wronglyCertain: [], missedWithNoGap: [], wrongAccount: [] });
}
