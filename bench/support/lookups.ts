import type { Cluster } from '../../src/cluster/connect.ts';
import { Archiver } from '../../src/collect/delivery/archiver.ts';
import { CoverageWriter } from '../../src/collect/delivery/coverage-writer.ts';
import { Delivery } from '../../src/collect/delivery/delivery.ts';
import { pipelineOptions } from '../../src/collect/pipeline/options.ts';
import { Pipeline } from '../../src/collect/pipeline/pipeline.ts';
import type { Settings } from '../../src/config/schema.ts';
import type { Message } from '../../src/decode/wire/message.ts';
import type { Question } from '../../src/inquiry/holdings/question.ts';
import type { Answer } from '../../src/inquiry/verdict/answer.ts';
import type { Session } from '../../src/trial/simulate/traffic.ts';
import { formatAddress } from '../../src/values/address/address.ts';
import { iso } from '../../src/values/time/parse.ts';

/** As one `cgnat import` would, coverage included. */
export async function indexMessages(cluster: Cluster, settings: Settings, messages: Iterable<Message>): Promise<void> {
  const delivery = new Delivery(cluster, settings, {});
  const periods = new CoverageWriter(delivery, cluster, settings.namespace);
  const archiver = new Archiver(delivery, periods, cluster, settings);
  const pipeline = new Pipeline(pipelineOptions(settings, 'files'), {
    event: (event, from) => archiver.event(event, from),
    notice: (notice) => delivery.batch.addNotice(notice),
    coverage: (coverage) => archiver.coverage(coverage),
  });
  for (const message of messages) {
    pipeline.push(message);
    while (pipeline.resume());
    if (delivery.batch.full) await delivery.flush();
  }
  pipeline.finish();
  while (pipeline.resume());
  await archiver.seal();
  await periods.finish(true);
}

/** With no protocol, as requests usually come. */
export function questionOf({ subscriber, publicPort, start }: Session): Question {
  const time = { at: start, precision: 'second' } as const;
  return { ip: formatAddress(subscriber.publicIp), port: publicPort, time, asked: iso(start), toleranceMs: 2000 };
}

export function check(answers: readonly Answer[], sessions: readonly Session[]): void {
  for (const [index, { subscriber }] of sessions.entries()) {
    const named = answers[index]?.candidates.map(
      (candidate) => `${candidate.subscriber.ip} ${candidate.subscriber.vrf}`,
    );
    if (
      !named?.includes(`${formatAddress(subscriber.address)} ${subscriber.vrf}`) ||
      answers[index]?.audited === false
    ) {
      throw new Error(`a wrong answer: ${JSON.stringify(answers[index])}`);
    }
  }
}
