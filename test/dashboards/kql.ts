const TOKEN = /\s*("[^"]*"|<=|>=|[():]|[^\s():<>"]+)/gy;
const RANGES = { '<=': 'lte', '>=': 'gte' };

/** The query that both products make of KQL, for as much of the language as the dashboards use. Anything else throws. */
export function parseKql(text: string) {
  const matches = [...text.matchAll(TOKEN)];
  if (matches.map(([whole]) => whole).join('') !== text.trimEnd()) throw new Error(`bad KQL: ${text}`);
  const tokens = matches.map(([, token]) => token);
  const fields = new Set<string>();
  const take = (token: string) => tokens[0] === token && tokens.shift();
  const next = () => {
    if (!tokens[0] || /^(and|or|not|[():])$/.test(tokens[0])) throw new Error(`bad KQL: ${text}`);
    return tokens.shift();
  };

  function joined(word: string, part: () => object, wrap: (parts: object[]) => object) {
    const parts = [part()];
    while (take(word)) parts.push(part());
    return parts.length === 1 ? parts[0] : { bool: wrap(parts) };
  }
  function expression(leaf: () => object) {
    const all = () =>
      joined(
        'and',
        () => operand(leaf),
        (filter) => ({ filter }),
      );
    return joined('or', all, (should) => ({ should, minimum_should_match: 1 }));
  }
  function operand(leaf: () => object) {
    if (take('not')) return { bool: { must_not: operand(leaf) } };
    if (!take('(')) return leaf();
    const inner = expression(leaf);
    if (!take(')')) throw new Error(`bad KQL: ${text}`);
    return inner;
  }
  function value(field: string) {
    const token = next();
    if (token === '*') return { exists: { field } };
    return token.startsWith('"') ? { match_phrase: { [field]: token.slice(1, -1) } } : { match: { [field]: token } };
  }
  function clause() {
    const first = next();
    if (tokens[0] !== ':' && !RANGES[tokens[0]]) {
      const type = first.startsWith('"') ? 'phrase' : 'best_fields';
      return { multi_match: { type, query: first.replaceAll('"', ''), lenient: true } };
    }
    fields.add(first);
    return take(':') ? operand(() => value(first)) : { range: { [first]: { [RANGES[tokens.shift()]]: next() } } };
  }

  const query = tokens.length === 0 ? { match_all: {} } : expression(clause);
  if (tokens.length > 0) throw new Error(`bad KQL: ${text}`);
  return { query, fields: [...fields] };
}
