import type { Command } from 'commander';
import { readKey } from '../../inquiry/evidence/format.ts';
import { verifyEvidence } from '../../inquiry/evidence/verify.ts';
import { digestLines } from '../inquiry/digests.ts';
import { withExamples } from '../options.ts';
import { counted, printableLines, styled, writeOut } from '../terminal.ts';

export function register(program: Command): void {
  const command = program
    .command('verify')
    .description('check that an evidence file is as it was written; it needs no cluster')
    .argument('<file>', 'a file that --evidence wrote')
    .option('--public-key <file>', 'Ed25519 public key (PEM) that must have signed it')
    .action(verify);
  withExamples(command, 'cgnat verify 2026-114.json', 'cgnat verify 2026-114.json --public-key evidence.pub');
}

async function verify(path: string, flags: { publicKey?: string }): Promise<void> {
  const key = flags.publicKey === undefined ? undefined : await readKey(flags.publicKey, 'public');
  const { head, seal, digests } = await verifyEvidence(path, key);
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
  ];
  await writeOut(`${styled('green', 'ok:')} ${printableLines(lines.join('\n'))}\n`);
}
