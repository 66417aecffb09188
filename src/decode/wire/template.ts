import {
  FIRST_DATA_SET,
  IPFIX,
  isPadding,
  NETFLOW_V9,
  OPTIONS_TEMPLATE_SET,
  TEMPLATE_SET,
  type Version,
} from './message.ts';

/** RFC 7011 7. NetFlow v9 has no such length, but H3C uses it there too. */
export const VARIABLE_LENGTH = 0xffff;

export interface Field {
  readonly id: number;
  /** 0 for IANA's elements, and for all of NetFlow v9. */
  readonly enterprise: number;
  readonly length: number;
}

/** Plain data, so that a checkpoint can hold it. */
export interface Template {
  readonly id: number;
  readonly version: Version;
  readonly fields: readonly Field[];
  readonly options: boolean;
  /** How many of the first fields are an options record's scope. */
  readonly scopeCount: number;
}

export type TemplateRecord =
  | { readonly kind: 'defined'; readonly template: Template }
  | { readonly kind: 'withdrawn'; readonly id: number }
  | { readonly kind: 'all-withdrawn'; readonly options: boolean }
  | { readonly kind: 'malformed'; readonly id: number };

export function shortestRecord(template: Template): number {
  return template.fields.reduce((sum, field) => sum + (field.length === VARIABLE_LENGTH ? 1 : field.length), 0);
}

export function sameLayout(a: Template, b: Template): boolean {
  return (
    a.version === b.version &&
    a.options === b.options &&
    a.scopeCount === b.scopeCount &&
    a.fields.length === b.fields.length &&
    a.fields.every((field, index) => {
      const other = b.fields[index];
      return field.id === other?.id && field.enterprise === other.enterprise && field.length === other.length;
    })
  );
}

/** The records of one template or options template set (RFC 7011 3.4 and 8.1; RFC 3954 5.2 and 6.1). */
export function* readTemplates(body: Buffer, version: Version, options: boolean): Generator<TemplateRecord> {
  const setId = (options ? OPTIONS_TEMPLATE_SET : TEMPLATE_SET)[version];
  let at = 0;
  while (body.length - at >= 4 && !isPadding(body, at, body.length)) {
    const id = body.readUInt16BE(at);
    if (version === IPFIX && body.readUInt16BE(at + 2) === 0 && (id === setId || id >= FIRST_DATA_SET)) {
      yield id === setId ? { kind: 'all-withdrawn', options } : { kind: 'withdrawn', id };
      at += 4;
      continue;
    }
    const read = readDefinition(body, at, version, options);
    const usable = read && id >= FIRST_DATA_SET && shortestRecord(read.template) > 0;
    yield usable ? { kind: 'defined', template: read.template } : { kind: 'malformed', id };
    if (!read) return;
    at = read.end;
  }
}

function readDefinition(
  body: Buffer,
  start: number,
  version: Version,
  options: boolean,
): { template: Template; end: number } | undefined {
  let at = start + (options ? 6 : 4);
  if (at > body.length) return undefined;
  let count = body.readUInt16BE(start + 2);
  let scopeCount = options ? body.readUInt16BE(start + 4) : 0;
  // NetFlow v9 gives the scope's and the options' sizes in bytes instead.
  if (options && version === NETFLOW_V9) [count, scopeCount] = [(count + scopeCount) >> 2, count >> 2];
  if (scopeCount > count) return undefined;

  const fields: Field[] = [];
  while (fields.length < count) {
    if (at + 4 > body.length) return undefined;
    const id = body.readUInt16BE(at);
    const length = body.readUInt16BE(at + 2);
    // In NetFlow v9 the top bit is part of the number: the ASA's 40001 has no enterprise.
    const hasEnterprise = version === IPFIX && id >= 0x8000;
    at += hasEnterprise ? 8 : 4;
    if (at > body.length) return undefined;
    fields.push(
      hasEnterprise
        ? { id: id & 0x7fff, enterprise: body.readUInt32BE(at - 4), length }
        : { id, enterprise: 0, length },
    );
  }
  return { template: { id: body.readUInt16BE(start), version, fields, options, scopeCount }, end: at };
}
