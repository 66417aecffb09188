import { NOT_UNDERSTOOD } from '../../src/decode/nat/event.ts';
import { type FieldSpec, JSON_TYPES } from '../../src/ecs/catalogue/field.ts';
import { COPIED_FIELDS, formatOf, VARIABLES } from '../../src/ecs/variables.ts';
import { generatedSource } from '../generated-source.ts';

/** `NatEvent`, with the members that the catalogue names, and the code that reads them for a document. */
export function generate(): Record<string, string> {
  checkVariables();
  return {
    'src/decode/nat/event.generated.ts': generatedSource('ecs/catalogue/', eventValues()),
    'src/ecs/read-values.generated.ts': generatedSource('ecs/catalogue/', readValues()),
  };
}

function checkVariables(): void {
  for (const [index, { name, field }] of VARIABLES.entries()) {
    const twin = VARIABLES.slice(index + 1).find((other) => other.name === name || other.field === field);
    if (twin) throw new Error(`${field} (from ${name}) and ${twin.field} (from ${twin.name}) clash; rename one`);
    if (field.startsWith('observer.'))
      throw new Error(`${field} cannot come from an event, as it describes the exporter; set it in ecs/observer.ts`);
  }
}

function memberType(field: FieldSpec): string {
  const format = formatOf(field);
  if (format === 'address') return 'Address';
  return format === 'time' ? 'number' : `${JSON_TYPES[field.type]}${field.list ? '[]' : ''}`;
}

function eventValues(): string {
  const members = COPIED_FIELDS.filter(({ within }) => !within).map((field) => {
    const type = memberType(field);
    const declaration = field.required && type === 'number' ? ' = 0' : `: ${type} | undefined = undefined`;
    return `  /** \`${field.name}\` */\n  ${field.member}${declaration};`;
  });
  return `import type { Address } from '../../values/address/address.ts';
import type { Action, NatType, NOT_UNDERSTOOD, Problem } from './event.ts';

/**
 * One record's meaning. Times are epoch ms, and durations ms. Every member always exists, so that V8 sees one shape;
 * what was not sent is undefined. It is one class, as a subclass would slow decoding by a twentieth.
 */
export class NatEvent {
  action: Action | typeof NOT_UNDERSTOOD = '${NOT_UNDERSTOOD}';
  /** The raw natEvent number. */
  code: number | undefined = undefined;
  type: NatType | undefined = undefined;
  direction: 'outbound' | 'inbound' | undefined = undefined;
  protocol: number | undefined = undefined;
  problem: Problem | undefined = undefined;
${members.join('\n')}
}
`;
}

function readValues(): string {
  const members = COPIED_FIELDS.map(({ member, within }) => `event.${within ? `${within}?.` : ''}${member}`);
  const reads = [...members, 'observer'];
  const words = Array.from({ length: Math.ceil(VARIABLES.length / 32) }, (_, word) => {
    const bits = reads
      .slice(word * 32, (word + 1) * 32)
      .map((read, bit) => `(${read} === undefined ? 0 : 1 << ${bit})`);
    return `  present[${word}] =\n    ${bits.join(' |\n    ')};`;
  });
  return `import type { NatEvent } from '../decode/nat/event.ts';

/**
 * The values of VARIABLES, in order. It sets a bit in \`present\` for each that is there. Spelt out, as reading members by
 * a name in a variable is several times slower, and a loop's own checks cost more than the comparisons.
 */
export function readValues(event: NatEvent, observer: unknown, present: Int32Array): unknown[] {
${words.join('\n')}
  return [
    ${reads.join(',\n    ')},
  ];
}
`;
}
