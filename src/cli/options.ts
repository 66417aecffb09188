import type { Command } from 'commander';

/** The parser of a flag that may be given several times. */
export function repeatable(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function withConfig(command: Command): Command {
  return command
    .option('--namespace <name>', 'last part of the data streams\' names (default: "default")')
    .option('--config <file>', 'YAML settings; flags beat CGNAT_* variables, which beat the file');
}

export function withCluster(command: Command): Command {
  return withConfig(
    command
      .option('--url <url>', 'Elasticsearch or OpenSearch; repeat it for several nodes', repeatable)
      .option('--username <name>', 'account; its password comes from CGNAT_PASSWORD or CGNAT_PASSWORD_FILE')
      .option('--ca-file <file>', "certificate authority (PEM) that signed the cluster's certificate"),
  );
}

/** The flags of every command that turns records into documents. */
export function withDecoding(command: Command): Command {
  return command
    .option('--dialect <name>', 'whose event numbers apply where a template cannot tell: f5, juniper, rfc8158')
    .option('--accounts <file>', 'CSV of subscriber accounts: it fills user.name, and a lookup joins it')
    .option('--drop-destinations', "leave the far end's address and port out of documents");
}

export function withExamples(command: Command, ...examples: string[]): Command {
  return command.addHelpText('after', `\nExamples:\n${examples.map((example) => `  ${example}`).join('\n')}`);
}
