import { z } from 'zod';
import { VERSION } from '../../version.ts';
import { FORM_TYPE, JSON_TYPE } from '../http/body.ts';
import { problem } from './outputs.ts';
import { BASE, type Route } from './route.ts';

const REFUSALS = {
  400: 'Wrong input. `field` names the member, and `message` the remedy.',
  401: 'No credentials, or wrong ones.',
  403: 'The role may not read the records, or the Host or Origin is foreign.',
  413: 'Too large.',
  429: 'Too much work at once, or too many failed sign-ins. See Retry-After.',
  default: 'Any other refusal, such as 502 if the cluster failed or 504 if the time ran out.',
};

export function bodyTypesOf({ kind }: Route): string[] {
  return kind === 'upload' ? [FORM_TYPE, JSON_TYPE] : [JSON_TYPE];
}

/** OpenAPI 3.1, from the schemas that check each request. */
export function openApi(routes: readonly Route[]): object {
  const schemas: Record<string, unknown> = {};
  const convert = (schema: z.ZodType): z.core.JSONSchema.ObjectSchema => {
    // Inside an object, a schema with an id is set apart as a definition.
    const text = JSON.stringify(z.toJSONSchema(z.object({ schema }), { io: 'input' }));
    const { $defs, properties } = JSON.parse(text.replaceAll('"#/$defs/', '"#/components/schemas/'));
    Object.assign(schemas, $defs);
    return properties.schema;
  };
  const asJson = (schema: z.ZodType): object => ({ [JSON_TYPE]: { schema: convert(schema) } });
  const responses = Object.entries(REFUSALS).map(([status, description]) => [
    status,
    { description, content: asJson(problem) },
  ]);
  const refusals = responses.map(([status]) => [status, { $ref: `#/components/responses/${status}` }]);

  const paths: Record<string, Record<string, object>> = {};
  for (const each of routes) {
    const { method, path, name, summary, description, kind, status = 200, output } = each;
    const input = convert(each.input);
    const query = Object.entries(method === 'POST' ? {} : (input.properties ?? {})).map(([name, schema]) => ({
      name,
      in: 'query',
      required: input.required?.includes(name) ?? false,
      schema,
    }));
    const inPath = path.includes('{id}')
      ? [{ name: 'id', in: 'path', required: true, schema: { type: 'string' } }]
      : [];
    const content =
      output instanceof z.ZodType ? asJson(output) : output && Object.fromEntries(output.map((type) => [type, {}]));
    paths[BASE + path] = {
      ...paths[BASE + path],
      [method.toLowerCase()]: {
        operationId: name,
        summary,
        description,
        security: kind === 'public' ? [] : undefined,
        parameters: [...inPath, ...query],
        requestBody:
          method === 'POST'
            ? {
                required: true,
                content: Object.fromEntries(bodyTypesOf(each).map((type) => [type, { schema: input }])),
              }
            : undefined,
        responses: { [status]: { description: 'Done.', content }, ...Object.fromEntries(refusals) },
      },
    };
  }
  return {
    openapi: '3.1.0',
    info: {
      title: 'cgnat',
      version: VERSION,
      description: 'Who had this public address and port at that time? Callers use their own cluster credentials.',
    },
    servers: [{ url: '../..' }],
    security: [{ basic: [] }, { apiKey: [] }],
    paths,
    components: {
      schemas,
      responses: Object.fromEntries(responses),
      securitySchemes: {
        basic: { type: 'http', scheme: 'basic' },
        apiKey: { type: 'apiKey', in: 'header', name: 'Authorization', description: '"ApiKey" and the encoded key.' },
      },
    },
  };
}
