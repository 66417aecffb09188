import kbn from '@cybernetex/kbn-es-query';

/** The query that Kibana's own parser makes of KQL, and the fields that it names. Bad syntax throws. */
export function parseKql(text: string, view?) {
  const tree = kbn.fromKueryExpression(text);
  const pattern = view && { title: view.attributes.title, fields: view.fields };
  return { query: kbn.toElasticsearchQuery(tree, pattern), fields: [...new Set(fieldsIn(tree))] };
}

function fieldsIn(node): string[] {
  if (node.function !== 'is' && node.function !== 'range') return node.arguments.flatMap(fieldsIn);
  const [{ type, value }] = node.arguments;
  return type === 'literal' && value !== null ? [value] : [];
}
