import { expect, test } from 'vitest';
import { allCases } from '../../lookup/cases.ts';
import { captureOf } from '../../lookup/log.ts';
import { expectAgreement } from './agreement.ts';

test('packs answer every case as files do', { timeout: 400_000 }, async () => {
  const { packets, questions } = allCases();
  expect((await expectAgreement(captureOf(packets), questions)).size).toBe(4);
});
