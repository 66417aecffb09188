import { expect, it } from 'vitest';
import { prepareForWriting } from '../../../src/cluster/prepare.ts';
import { cgnat, jsonLines } from '../../support/cli.ts';
import { fileWith } from '../../support/radius.ts';
import { inCustody } from '../hold/held.ts';
import { answersFromCluster } from '../lookup/load.ts';
import { A, B, C, datagrams, iso, PUBLIC, question } from '../lookup/log.ts';
import { blockOf, every, outcome, withOutages } from '../lookup/small-log.ts';

/** B's turn is lost at both ends, so that the records show A all along. */
const LOG = withOutages(
  [
    every(100, -1000, 5000, (at) => blockOf(at, at + 20, C, { first: 8192 })),
    [blockOf(50, 1050, A), blockOf(1060, 3050, B), blockOf(3060, 4050, A)],
  ],
  [1050, 1060],
  [3050, 3060],
);

it('takes a collector stream that was made anew for no proof, with an accounts file or without', async () => {
  const target = await inCustody(datagrams(LOG));
  const ask = async () => (await answersFromCluster(target, [question(500), question(2000)])).map(outcome);
  expect(await ask()).toEqual([`certain ${A}`, `probable ${A} sequence-gap`]);

  await target.drop('collector');
  await prepareForWriting(target.cluster, target.settings);
  expect(await ask()).toEqual([`probable ${A} no-coverage`, `probable ${A} no-coverage`]);

  const accounts = fileWith(`address,account\n${A},alice\n`);
  const lookup = ['lookup', `${PUBLIC}:1024`, '--at', iso(2000), '--json', '--accounts', accounts];
  const [answer] = jsonLines((await cgnat(lookup, { env: target.env })).stdout);
  expect([outcome(answer), answer.candidates[0].account]).toEqual([`probable ${A} no-coverage`, 'alice']);
});
