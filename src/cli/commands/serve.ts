import { type Command, Option } from 'commander';
import { Log } from '../../collect/service/log.ts';
import { loadSettings } from '../../config/load.ts';
import { UsageError } from '../../errors.ts';
import { startServer } from '../../web/server.ts';
import { withUnaudited } from '../inquiry/flags.ts';
import { repeatable, withConfig, withDecoding, withExamples } from '../options.ts';

type Flags = { readonly file?: string[]; readonly accounts?: string };

export function register(program: Command): void {
  const command = program
    .command('serve')
    .description('serve the web page and the API for the abuse desk')
    .option('--url <url>', 'Elasticsearch or OpenSearch; repeat it for several nodes', repeatable)
    .option('--ca-file <file>', "certificate authority (PEM) that signed the cluster's certificate")
    .addOption(new Option('--file <file...>', 'answer from capture files instead of a cluster').conflicts('url'))
    .option('--http <host:port>', 'where to listen (default: 127.0.0.1:8739)')
    .option('--http-cert-file <file>', 'certificate chain (PEM), to speak HTTPS')
    .option('--http-key-file <file>', 'its private key (PEM)')
    .option('--behind-proxy <network>', 'the proxy that speaks HTTPS for it; repeatable', repeatable)
    .option('--serve-url <url>', 'the URL at which people open the page')
    .option('--tolerance <duration>', 'how far two clocks may differ, unless a question says (default: 2s)')
    .option('--signing-key <file>', 'Ed25519 private key (PEM) that signs the evidence')
    .action(serve);
  withExamples(
    withDecoding(withConfig(withUnaudited(command))),
    'cgnat serve --url https://es.example.net:9200',
    'cgnat serve --file nat.pcap --accounts leases.csv',
    'cgnat serve --url https://es.example.net:9200 --behind-proxy 127.0.0.1 --serve-url https://cgnat.example.net',
  );
}

async function serve(flags: Flags): Promise<void> {
  const settings = await loadSettings(flags);
  if (!flags.file && !settings.url?.length) throw new UsageError('say where the records are: give --url or --file');
  if (flags.accounts && !flags.file)
    throw new UsageError('--accounts goes with --file; put the leases into the cluster with "cgnat accounts import"');
  const log = new Log(settings.log_level, process.stderr);
  const server = await startServer(settings, flags.file, log);
  const stopped = new Promise((resolve) => process.once('SIGINT', resolve).once('SIGTERM', resolve));
  const who = server.signIn ? 'callers sign in with their own cluster accounts' : 'anyone on this machine may ask';
  process.stdout.write(`Serving ${server.url} (${who})\n`);
  await stopped;
  await server.close();
}
