import type { Command } from 'commander';
import { Log } from '../../collect/service/log.ts';
import { runCollector } from '../../collect/service/run.ts';
import { loadSettings } from '../../config/load.ts';
import type { Settings } from '../../config/schema.ts';
import { repeatable, withCluster, withDecoding, withExamples } from '../options.ts';

const ECHO_MS = 200;

export function register(program: Command): void {
  const command = program
    .command('collect')
    .description('receive IPFIX, NetFlow v9 and RADIUS accounting, journal it on disk, and index it')
    .option(
      '--listen <url>',
      'udp://, tcp://, tls:// or radius://HOST:PORT; repeatable (default: udp://0.0.0.0:4739)',
      repeatable,
    )
    .option('--allow <network>', 'accept exporters from here only; repeatable (default: anyone)', repeatable)
    .option('--data-dir <dir>', 'journal, checkpoint and dead letters (default: ./cgnat-data)')
    .option('--journal-size <size>', 'the most that the journal holds (default: 10gb)')
    .option('--metrics <host:port>', '/metrics, /healthz and /readyz, or "off" (default: 127.0.0.1:9739)')
    .option('--listen-cert-file <file>', 'certificate chain (PEM) of tls:// listeners')
    .option('--listen-key-file <file>', 'its private key (PEM)')
    .option('--listen-ca-file <file>', 'require exporters to show a certificate from this authority (PEM)')
    .option('--radius-account <attribute>', 'the attribute that is the account (default: 3GPP-IMSI, else User-Name)')
    .option('--log-level <level>', 'info, warn or error; logs are JSON lines on stderr (default: info)')
    .action(collect);
  withExamples(
    withCluster(withDecoding(command)),
    'cgnat collect --url https://es.example.net:9200 --data-dir /var/lib/cgnat',
    "cgnat collect --url https://es.example.net:9200 --listen 'udp://[::]:4739' --listen tcp://0.0.0.0:4739 --allow 192.0.2.0/24",
    'CGNAT_RADIUS_SECRET_FILE=/etc/cgnat/radius.secret cgnat collect --listen udp://0.0.0.0:4739 --listen radius://0.0.0.0:1813',
  );
}

async function collect(flags: Record<string, unknown>): Promise<void> {
  let reload: ((load: () => Promise<Settings>) => void) | undefined;
  let askedEarly = false;
  const hangUp = (): void => {
    askedEarly = !reload;
    reload?.(() => loadSettings(flags));
  };
  process.on('SIGHUP', hangUp);
  // Log rotation may send it, and by default it kills.
  process.on('SIGUSR2', () => {});
  const settings = await loadSettings(flags);
  const stop = new AbortController();
  const hurry = new AbortController();
  let firstAt: number | undefined;
  for (const signal of ['SIGTERM', 'SIGINT']) {
    process.on(signal, () => {
      firstAt ??= performance.now();
      // npm and the terminal each pass on the same Ctrl-C, so only a later signal means "now".
      (performance.now() - firstAt > ECHO_MS ? hurry : stop).abort();
    });
  }
  await runCollector(settings, new Log(settings.log_level, process.stderr), {
    stop: stop.signal,
    hurry: hurry.signal,
    reloadable: (given) => {
      reload = given;
      if (askedEarly) hangUp();
    },
  });
}
