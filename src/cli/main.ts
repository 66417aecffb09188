#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { codeOf, Failure, messageOf } from '../errors.ts';
import { VERSION } from '../version.ts';
import { registerCommands } from './command-table.ts';
import { withExamples } from './options.ts';
import { printableLines, styled, warn } from './terminal.ts';

async function run(): Promise<void> {
  const program = new Command('cgnat')
    .description('Carrier-grade NAT logs (IPFIX, NetFlow v9) into Elasticsearch or OpenSearch, and who had an address.')
    .version(VERSION)
    .enablePositionalOptions()
    .showHelpAfterError('(add --help for usage and examples)')
    // The parser quotes an unknown flag whole, and its value may be a secret.
    .configureOutput({
      outputError: (text, write) => write(printableLines(text.replace(/(unknown option '[^=']*)=.*'/, "$1'"))),
    })
    .hook('preAction', (_, command) => nameUnknownVariables(command.name()))
    .exitOverride();
  withExamples(
    program,
    'cgnat demo',
    'cgnat setup --url https://es.example.net:9200 --retention 365d',
    'cgnat collect --url https://es.example.net:9200',
    'cgnat lookup --url https://es.example.net:9200 203.0.113.7:40123 --at 2026-03-01T10:15:00Z',
  );
  await registerCommands(program, process.argv.slice(2));
  await program.parseAsync();
}

async function nameUnknownVariables(command: string): Promise<void> {
  // These two have a log and findings of their own for it.
  if (command === 'collect' || command === 'doctor') return;
  if (!Object.keys(process.env).some((name) => /^cgnat_/i.test(name))) return;
  for (const text of (await import('../config/cautions.ts')).unknownVariables()) warn(text);
}

function report(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  // A system error names its cause and its file; anything else is a bug, and needs its stack.
  const explained = error instanceof Failure || (error instanceof Error && 'syscall' in error);
  const text = explained || !(error instanceof Error) ? messageOf(error) : `this is a bug in cgnat: ${error.stack}`;
  process.stderr.write(`${styled('red', 'error:', process.stderr)} ${printableLines(text)}\n`);
  return error instanceof Failure ? error.exitCode : 1;
}

process.stdout.on('error', (error) => process.exit(codeOf(error) === 'EPIPE' ? 0 : report(error)));
process.stderr.on('error', () => {});
// Node would open its debugger, through which any local user can read the secrets.
process.on('SIGUSR1', () => {});

try {
  await run();
} catch (error) {
  process.exitCode = report(error);
}
