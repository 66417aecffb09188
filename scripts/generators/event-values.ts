import { type FieldSpec, JSON_TYPES } from '../../src/ecs/catalogue/field.ts';
import { COPIED_FIELDS, formatOf, VARIABLES } from '../../src/ecs/variables.ts';
import { generatedSource } from '../generated-source.ts';

/** The members of `NatEvent` that the catalogue names, and the code that reads them for a document. */
export function generate(): Record<string, string> {
  checkVariables();
  return {
    'src/decode/nat/event-values.generated.ts': generatedSource('ecs/catalogue/', eventValues()),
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

/** The members of an event that its document copies. Times are epoch ms, and durations ms. */
export class EventValues {
${members.join('\n')}
}
`;
}

function readValues(): string {
  const reads = COPIED_FIELDS.map(({ member, within }) => `event.${within ? `${within}?.` : ''}${member}`);
  const words = Array.from({ length: Math.ceil(VARIABLES.length / 32) }, (_, word) => {
    const bits = VARIABLES.slice(word * 32, (word + 1) * 32).map(
      (_, bit) => `(values[${word * 32 + bit}] === undefined ? 0 : 1 << ${bit})`,
    );
    return `  present[${word}] =\n    ${bits.join(' |\n    ')};`;
  });
  return `import type { NatEvent } from '../decode/nat/event.ts';

/**
 * The values of VARIABLES, in order. It sets a bit in \`present\` for each that is there. Spelt out, as reading members by
 * a name in a variable is several times slower, and a loop's own checks cost more than the comparisons.
 */
export function readValues(event: NatEvent, observer: unknown, present: Int32Array): unknown[] {
  const values = [
    ${reads.join(',\n    ')},
    observer,
  ];
${words.join('\n')}
  return values;
}
`;
}
