import { messageOf } from '../../../errors.ts';
import { damaged, tooLarge } from '../../../values/allowance.ts';
import { Refusal } from '../../../values/refusal.ts';
import { requireFewParts } from './json.ts';
import { fieldText, type Notice, type Notices } from './notice.ts';

const MAX_YAML_LENGTH = 1 << 16;

/** For each field, where a version keeps it. Version 3 is met in two shapes. */
const FIELDS = {
  4: {
    address: ['source_identifier'],
    port: ['source_port'],
    time: ['timestamp'],
    protocol: ['protocol'],
    destination: ['destination_ip'],
    destinationPort: ['destination_port'],
    reference: ['report_id'],
  },
  3: {
    address: ['Report.SourceIp', 'Report.Source.IP'],
    port: ['Report.SourcePort', 'Report.Source.Port'],
    time: ['Report.Date'],
    protocol: ['Report.TransportProtocol', 'Report.AdditionalInfo.Protocol'],
    destination: ['Report.DestinationIp', 'Report.AdditionalInfo.DestinationIP'],
    destinationPort: ['Report.DestinationPort', 'Report.AdditionalInfo.DestinationPort'],
    reference: ['Report.ReporterCaseID'],
  },
} as const;

function at(value: unknown, path: string): string | undefined {
  const step = (parent: unknown, key: string): unknown =>
    typeof parent === 'object' && parent !== null && Object.hasOwn(parent, key) ? Reflect.get(parent, key) : undefined;
  return fieldText(path.split('.').reduce(step, value));
}

/** XARF 3 or 4 in JSON: one report, a list of them, or one on each line. */
export function readXarf(text: string, name: string): Notices {
  requireFewParts(text, name);
  const reports = parsed(text, name);
  const columns: Record<string, string> = {};
  const notices = reports.map((report): Notice => {
    const version = at(report, 'xarf_version') ?? at(report, 'Version') ?? 'none';
    // Versions 1 and 2 of the JSON form have 3's fields.
    const fields = /^4\b/.test(version) ? FIELDS[4] : /^[123]\b/.test(version) ? FIELDS[3] : undefined;
    if (!fields) {
      const message = `the report is not XARF 3 or 4 (its version is ${version}); ask for one of those`;
      return { refusal: new Refusal(message, { field: 'file', code: 'unsupported' }) };
    }
    const entries = Object.entries(fields).map(([field, paths]) => {
      const path = paths.find((each: string) => at(report, each) !== undefined);
      if (path && field !== 'reference') columns[field.replace('Port', '-port')] = path;
      return [field, path && at(report, path)];
    });
    return Object.fromEntries(entries);
  });
  return { format: 'xarf', columns, notices };
}

function parsed(text: string, name: string): unknown[] {
  try {
    return (/\}\s*?\n\{/.test(text) ? text.split(/(?<=\})\s*?\n(?=\{)/) : [text]).flatMap((json) => JSON.parse(json));
  } catch (error) {
    throw damaged(name, `its JSON: ${messageOf(error)}`);
  }
}

/** X-ARF 0.1 and 0.2, in YAML. Its `Port` is the one that was attacked, so the question has none. */
export async function readOldXarf(text: string, name: string): Promise<Notices> {
  const reports = text.split(/^---.*$|^\s*?\n(?=\S)/m).filter((part) => /^Source(-Type)?:/m.test(part));
  const { parseDocument } = await import('yaml');
  const notices = reports.map((yaml): Notice => {
    if (yaml.length > MAX_YAML_LENGTH) throw tooLarge(name, 'is too long for an X-ARF report');
    // Senders leave other fields unquoted, which is not YAML. Every value stays text, and no alias is expanded.
    const wanted = yaml.match(/^(Report-ID|Source|Source-Port|Date|Destination|Port):.*(\r?\n[ \t].*)*/gm) ?? [];
    const report = parseDocument(wanted.join('\n'), { schema: 'failsafe' });
    const field = (key: string): string | undefined => fieldText(report.get(key));
    const [error] = report.errors;
    if (error) throw damaged(name, `its YAML: ${error.message.split('\n')[0]}`);
    return {
      reference: field('Report-ID'),
      address: field('Source'),
      port: field('Source-Port'),
      time: field('Date'),
      destination: field('Destination'),
      destinationPort: field('Port'),
    };
  });
  return { format: 'x-arf', columns: { address: 'Source', time: 'Date', 'destination-port': 'Port' }, notices };
}
