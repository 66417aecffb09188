import type { Command } from 'commander';
import { connect } from '../../cluster/connect.ts';
import { loadSettings } from '../../config/load.ts';
import { UsageError } from '../../errors.ts';
import { askerOf } from '../../inquiry/evidence/asker.ts';
import { exporterList, type ListedExporter } from '../../inquiry/exporters/list.ts';
import { Registrar, type Retiree, retireeText } from '../../inquiry/exporters/registrar.ts';
import { settingText } from '../../inquiry/exporters/settings.ts';
import { parsePort } from '../../inquiry/holdings/question.ts';
import { canonicalAddress } from '../../values/address/address.ts';
import { iso, parseTime } from '../../values/time/parse.ts';
import { type InquiryFlags, rulesOf, vrfOf, withTimeRules } from '../inquiry/flags.ts';
import { withCluster, withExamples } from '../options.ts';
import { printable, writeOut } from '../terminal.ts';

type Flags = InquiryFlags & { readonly port?: string; readonly domain?: string };

export function register(program: Command): void {
  const group = program.command('exporters').description('show and state what answers assume of each exporter');
  const retiring = 'cgnat exporters retire 192.0.2.1 --from 2026-03-02 --timezone UTC --case CHG-114';
  withExamples(group, 'cgnat exporters list', retiring);
  const command = (name: string, description: string, example: string): Command =>
    withExamples(withCluster(group.command(name).description(description)), example);
  const audited = (own: Command): Command => own.option('--case <reference>', 'ticket number, for the audit log');
  const ofRetiree = (own: Command): Command =>
    audited(own)
      .argument('<address>', "the exporter's")
      .option('--port <number>', 'only its stream from this source port')
      .option('--domain <number>', 'only its streams of this observation domain');

  command('list', "show each exporter's NAT, streams and stored settings", 'cgnat exporters list')
    .option('--json', 'print one JSON line for each exporter')
    .action(list);
  audited(
    command(
      'store',
      "make the cluster's settings those of the config file",
      'cgnat exporters store --config cgnat.yaml',
    ),
  ).action(store);
  withTimeRules(
    ofRetiree(command('retire', 'say that a unit or a stream logs no more, so that it is not missed', retiring)),
  )
    .requiredOption('--from <time>', 'from when; a date alone is its first instant')
    .action((address: string, flags: Flags & { from: string }) =>
      run(flags, async (registrar) => {
        const [retiree, { at }] = [retireeOf(address, flags), parseTime(flags.from, rulesOf(flags), { day: 'start' })];
        await registrar.retire(retiree, at);
        return [`Retired ${retireeText(retiree)} from ${iso(at)}.`];
      }),
    );
  ofRetiree(command('reinstate', 'take a retirement back', 'cgnat exporters reinstate 192.0.2.1')).action(
    (address: string, flags: Flags) =>
      run(flags, async (registrar) => {
        const retiree = retireeOf(address, flags);
        await registrar.reinstate(retiree);
        return [`Reinstated ${retireeText(retiree)}.`];
      }),
  );
}

async function run(flags: Flags, job: (registrar: Registrar) => Promise<string[]>): Promise<void> {
  const settings = await loadSettings(flags);
  const cluster = connect(settings);
  try {
    const lines = await job(new Registrar(cluster, settings, askerOf(settings, flags.case)));
    await writeOut(lines.map((line) => `${flags.json ? line : printable(line)}\n`).join(''));
  } finally {
    await cluster.close();
  }
}

function retireeOf(text: string, { port, domain }: Flags): Retiree {
  const address = canonicalAddress(text.trim());
  if (address === undefined) throw new UsageError(`"${text}" is no address; cgnat exporters list shows the exporters'`);
  return { address, port: port === undefined ? undefined : parsePort(port), domain: vrfOf('--domain', domain) };
}

function list(flags: Flags): Promise<void> {
  return run(flags, async ({ reader }) => {
    const exporters = await exporterList(reader);
    if (flags.json) return exporters.map((each) => JSON.stringify(each));
    return exporters.length > 0 ? exporters.flatMap(linesOf) : ['No exporter has logged here.'];
  });
}

function linesOf({ exporter, name, units, streams, statements }: ListedExporter): string[] {
  const partners = units.filter((unit) => unit !== exporter);
  return [
    `${exporter ?? 'IPFIX files'}${name ? ` (${name})` : ''}${partners.length > 0 ? `, one NAT with ${partners.join(', ')}` : ''}`,
    ...statements.map(({ subject, value, stated, by, ...stream }) => {
      const what = `${subject} ${retireeText({ address: '', ...stream })}`.trim();
      return `  ${what}: ${settingText(subject, value)} (${stated}${by ? `, ${by}` : ''})`;
    }),
    ...streams.map(
      ({ port, domain, from, to }) => `  port ${port} domain ${domain}: from ${from} until within an hour after ${to}`,
    ),
  ];
}

function store(flags: Flags): Promise<void> {
  return run(flags, async (registrar) => {
    const changes = (await registrar.store()).map(
      ({ exporter = 'IPFIX files', subject, configured, stored }) =>
        `${exporter}: ${subject} is now ${settingText(subject, configured)}; it was ${settingText(subject, stored)}.`,
    );
    return changes.length > 0 ? changes : ['The cluster has these settings already.'];
  });
}
