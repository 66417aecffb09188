import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { captureOf } from '../../lookup/log.ts';
import { natModel } from '../../lookup/model.ts';
import { REAL, truthOf } from '../../lookup/real-nats.ts';
import { expectAgreement } from './agreement.ts';

test("packs answer a sample of the model's questions as files do", async () => {
  const model = natModel(3, { faults: true, devices: 6 });
  expect((await expectAgreement(captureOf(model.packets), model.questions(60))).size).toBeGreaterThan(2);
});

const NATS = readdirSync(REAL).flatMap((file) => /^(.*)\.truth\.csv$/.exec(file)?.[1] ?? []);

// All of them take minutes, so the suite has one of each NAT unless ALL_CAPTURES is set.
test.each(process.env.ALL_CAPTURES ? NATS : [NATS[0], NATS.at(-1)])(
  'packs of %s answer as its file does',
  async (name) => {
    const rows = truthOf(name);
    const sample = rows.filter((_, index) => index % Math.ceil(rows.length / 12) === 0);
    const questions = [...sample, ...sample.map(({ destination, ...rest }) => rest), { ...rows[0], port: undefined }];
    expect((await expectAgreement(join(REAL, `${name}.pcap`), questions)).size).toBeGreaterThan(0);
  },
);
