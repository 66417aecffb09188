import type { Command } from 'commander';
import { openAccounts } from '../../accounts/open.ts';
import { feedFiles } from '../../collect/pipeline/files.ts';
import { pipelineOptions } from '../../collect/pipeline/options.ts';
import { Pipeline } from '../../collect/pipeline/pipeline.ts';
import { loadSettings } from '../../config/load.ts';
import type { DataSet } from '../../decode/wire/decoder.ts';
import { rawRecord } from '../../decode/wire/raw.ts';
import { EventWriter } from '../../ecs/event-writer.ts';
import { JsonWriter } from '../../ecs/json-writer.ts';
import { withConfig, withDecoding, withExamples } from '../options.ts';
import { summarise } from '../summary.ts';
import { warn, writeOut } from '../terminal.ts';

/** Small enough to stay in the CPU's cache. */
const FLUSH_BYTES = 256 * 1024;

export function register(program: Command): void {
  const command = program
    .command('decode')
    .description('print the documents in capture files, with a summary on stderr')
    .argument('<file...>', 'pcap, pcapng or IPFIX files, gzipped or not, oldest first; "-" is stdin')
    .option('--raw', 'print every data record by IANA element name instead')
    .action(decode);
  withExamples(
    withConfig(withDecoding(command)),
    'cgnat decode nat.pcap | head -1',
    'tcpdump -U -w - host 192.0.2.1 | cgnat decode --raw -',
  );
}

async function decode(files: string[], flags: { raw?: boolean }): Promise<void> {
  const settings = await loadSettings(flags);
  const accounts = await openAccounts(settings, { warning: warn });
  const out = new JsonWriter();
  const documents = new EventWriter(out, settings.namespace);
  const pipeline = new Pipeline(pipelineOptions(settings, 'files', accounts), {
    event: (event, from) => documents.write(event, from.observer),
    // The summary gives the same counts.
    notice: () => {},
    warning: warn,
    raw: flags.raw ? (set) => writeRaw(out, set) : undefined,
  });
  const flush = async (): Promise<void> => {
    if (out.length > 0) await writeOut(out.written);
    out.length = 0;
  };
  const pause = (): Promise<void> | undefined => (out.length >= FLUSH_BYTES ? flush() : undefined);
  try {
    await feedFiles(files, pipeline, { pause, progress: flush, warning: warn });
  } finally {
    await flush();
    process.stderr.write(summarise(pipeline.counters, flags.raw));
  }
}

function writeRaw(out: JsonWriter, { message, header, records }: DataSet): void {
  const { address, port } = message.origin;
  // No IANA name starts with an underscore.
  const _set = {
    ...(address && { exporter: address, port }),
    version: header.version,
    domain: header.domain,
    exportTime: header.exportTime,
    template: records.template.id,
    ...(records.template.options && { options: true }),
  };
  while (records.next()) out.text(`${JSON.stringify({ ...rawRecord(records), _set })}\n`);
}
