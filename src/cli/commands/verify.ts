import type { Command } from 'commander';
import { loadSettings } from '../../config/load.ts';
import { UsageError } from '../../errors.ts';
import { verifyEvidence } from '../../inquiry/evidence/verify.ts';
import { readKey, trustOf } from '../../seal/keys.ts';
import { digestLines } from '../inquiry/digests.ts';
import { withTimeRules } from '../inquiry/flags.ts';
import { withPeriod } from '../inquiry/period.ts';
import type { LogFlags } from '../inquiry/verify-log.ts';
import { repeatable, withCluster, withExamples } from '../options.ts';
import { counted, printableLines, styled, writeOut } from '../terminal.ts';

type Flags = LogFlags & { readonly publicKey?: string };

export function register(program: Command): void {
  const command = program
    .command('verify')
    .description("check that a period of a cluster's log is as it was sealed, or an evidence file as it was written")
    .argument('[file]', 'a file that --evidence wrote; it needs no cluster')
    .option('--public-key <file>', 'Ed25519 public key (PEM) that must have signed that file')
    .option(
      '--trusted-keys <file>',
      "a writer's public key (PEM), of which one must have made each seal; repeatable",
      repeatable,
    )
    .option('--seal-digests <dir>', 'folder of the digests that writers have kept outside the cluster')
    .option('--retention <duration>', 'after how long records may be gone (default: as the policy says)')
    .option('--retention-max <duration>', 'after how long records must be gone (default: as setup was told)')
    .option('--report <file>', 'write the report as JSON, hour by hour; with an unfinished one, go on from there')
    .option('--json', 'print the report as JSON')
    .action(async (path: string | undefined, flags: Flags) => {
      const ofLog = flags.from ?? flags.to ?? flags.last ?? flags.report;
      if (path !== undefined && ofLog === undefined) return verifyFile(path, flags);
      if (path !== undefined || ofLog === undefined || flags.publicKey !== undefined)
        throw new UsageError(
          'give either an evidence file, or --from and --to for the log, whose keys are --trusted-keys',
        );
      // Checking a file need not wait for the cluster clients to load.
      return (await import('../inquiry/verify-log.ts')).verifyLog(flags);
    });
  withExamples(
    withCluster(withTimeRules(withPeriod(command))),
    'cgnat verify --url https://es.example.net:9200 --from 2026-01-01T00:00Z --to 2026-12-31T23:59Z --report 2026.json',
    'cgnat verify 2026-114.json --public-key evidence.pub',
  );
}

async function verifyFile(path: string, flags: Flags): Promise<void> {
  const key = flags.publicKey === undefined ? undefined : readKey(flags.publicKey, 'public');
  const { head, seal, digests, logKeys } = await verifyEvidence(path, key, trustOf(await loadSettings({ ...flags })));
  const signature = key
    ? 'valid, and by the key given'
    : seal.signature
      ? `valid for the key in the file, ${seal.signature.public_key}; give --public-key to check whose that is`
      : 'none, so whoever changed the file could have made new digests; compare these with a copy kept elsewhere';
  const lines = [
    `${path} matches its digests (${counted(seal.entries, 'entry', 'entries')}).`,
    `Written    ${head.created} by cgnat-ingest ${head.tool?.version}`,
    ...(head.case === undefined ? [] : [`Case       ${JSON.stringify(head.case)}`]),
    digestLines(digests),
    `Signature  ${signature}`,
    ...Array.from(logKeys, ([by, count]) => `Log        ${counted(count, 'seal')} by ${by}`),
  ];
  await writeOut(`${styled('green', 'ok:')} ${printableLines(lines.join('\n'))}\n`);
}
