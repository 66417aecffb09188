import { Command } from 'commander';
import { COMMANDS } from '../../src/cli/command-table.ts';
import { generatedSource } from '../generated-source.ts';

export async function generate(): Promise<Record<string, string>> {
  const program = new Command();
  for (const [name, load] of Object.entries(COMMANDS)) (await load()).register(program, name);
  const help = program.createHelp();
  const rows = program.commands.map((command) => {
    const texts = [command.name(), help.subcommandTerm(command), help.subcommandDescription(command)];
    const [name, usage, description] = texts.map((text) => JSON.stringify(text));
    return `  ${name}: {\n    usage: ${usage},\n    description: ${description},\n  },\n`;
  });
  const body = `
/** Each command's line in \`cgnat --help\`, which then loads none of them. */
export const COMMAND_SUMMARIES: Readonly<Record<string, { usage: string; description: string }>> = {
${rows.join('')}};
`;
  return { 'src/cli/command-summaries.generated.ts': generatedSource('cli/commands/', body) };
}
