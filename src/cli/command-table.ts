import type { Command } from 'commander';
import { COMMAND_SUMMARIES } from './command-summaries.generated.ts';

interface CommandModule {
  register(program: Command, name: string): void;
}

/** In the order of `--help`. After a change here, or to a description, run `npm run generate`. */
export const COMMANDS: Readonly<Record<string, () => Promise<CommandModule>>> = {
  demo: () => import('./commands/demo.ts'),
  setup: () => import('./commands/setup.ts'),
  collect: () => import('./commands/collect.ts'),
  import: () => import('./commands/import.ts'),
  archive: () => import('./commands/archive.ts'),
  accounts: () => import('./commands/accounts.ts'),
  decode: () => import('./commands/decode.ts'),
  lookup: () => import('./commands/lookup.ts'),
  history: () => import('./commands/history.ts'),
  export: () => import('./commands/export.ts'),
  hold: () => import('./commands/hold.ts'),
  coverage: () => import('./commands/coverage.ts'),
  failures: () => import('./commands/health.ts'),
  quotas: () => import('./commands/health.ts'),
  pools: () => import('./commands/health.ts'),
  exporters: () => import('./commands/exporters.ts'),
  serve: () => import('./commands/serve.ts'),
  verify: () => import('./commands/verify.ts'),
  audit: () => import('./commands/audit.ts'),
  replay: () => import('./commands/replay.ts'),
  simulate: () => import('./commands/simulate.ts'),
  doctor: () => import('./commands/doctor.ts'),
};

/**
 * Loads only the command that the arguments name, as the cluster clients alone take longer to load than a small decode.
 * The others cannot run, and their summaries serve for `--help` and for "did you mean".
 */
export async function registerCommands(program: Command, args: readonly string[]): Promise<void> {
  const named = args.find((word) => Object.hasOwn(COMMANDS, word));
  for (const [name, load] of Object.entries(COMMANDS)) {
    if (name === named) (await load()).register(program, name);
    else program.command(name).description(COMMAND_SUMMARIES[name]?.description ?? '');
  }
  const help = program.createHelp();
  program.configureHelp({
    subcommandTerm: (command) => COMMAND_SUMMARIES[command.name()]?.usage ?? help.subcommandTerm(command),
  });
}
