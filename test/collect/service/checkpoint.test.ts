import { join } from 'node:path';
import { expect, test } from 'vitest';
import { StateFile } from '../../../src/collect/journal/state-file.ts';
import { CheckpointFile } from '../../../src/collect/service/checkpoint.ts';
import { ROOT, scratchDir } from '../../support/cli.ts';
import { testPipeline } from '../../support/pipeline.ts';
import { CREATE, created, DELETE, dataSet, message, set, T0, templateSet, uint } from '../../support/wire.ts';

test('a checkpoint gives back templates with their history, waiting data and open tallies', async () => {
  const { pipeline, push } = testPipeline({ settings: { shares_ports: false } });
  const data = (id) => dataSet(id, CREATE, created());
  for (const port of [1, 2]) push(message([templateSet(256, CREATE), templateSet(257, CREATE)]), { port });
  push(message([templateSet(257, DELETE), set(2, uint(256, 2), uint(0, 2))]), { port: 1 });
  push(message([data(256), data(300)]), { port: 1 });
  push(message([data(300)], { sequence: 9 }), { address: '2001:db8::1', transport: 'tcp' });
  push(Buffer.from('no message'));
  const checkpoint = { position: 2 ** 40, time: T0, pipeline: pipeline.snapshot(), exporters: [] };
  expect(checkpoint.pipeline.decoder.waiting.map(({ fitsWithdrawn }) => fitsWithdrawn?.id)).toEqual([
    256,
    undefined,
    undefined,
  ]);

  const dir = scratchDir();
  await new CheckpointFile(dir).write(checkpoint);
  expect(new CheckpointFile(dir).read()).toEqual(checkpoint);
});

test("a released checkpoint's coverage is written back under the same keys", async () => {
  const [released, dir] = [join(ROOT, 'test/fixtures/data-v1-radius/data'), scratchDir()];
  const json = (folder) => {
    const contents = new StateFile(join(folder, 'checkpoint')).read();
    return JSON.parse(contents.toString('utf8', 4, 4 + contents.readUInt32BE(0)));
  };
  await new CheckpointFile(dir).write(new CheckpointFile(released).read());
  expect(json(released).unwritten).toHaveLength(2);
  expect(json(dir)).toEqual(json(released));
});
