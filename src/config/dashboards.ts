import { parsed, text } from './values.ts';

/** An address copied from the browser is cut back to the server's own. */
const serverUrl = parsed('a URL such as https://kibana.example.net:5601, with no password in it', (value) => {
  const url = URL.canParse(value) ? new URL(value) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password) return undefined;
  return url.origin + url.pathname.replace(/\/app\/.*|\/+$/, '');
});

const space = parsed('the id of a space, as in its URL: lower-case letters, digits, "_" and "-"', (value) =>
  /^[a-z0-9_-]+$/.test(value) ? value : undefined,
);

const tenant = parsed('the name of a tenant, in ASCII', (value) => (/^[ -~]+$/.test(value) ? value : undefined));

export const dashboardsSettings = {
  dashboards_url: serverUrl
    .optional()
    .describe('Kibana or OpenSearch Dashboards, with any base path. `setup` imports the dashboards into it.'),
  dashboards_space: space.optional().describe('The Kibana space to import into, if not the default one.'),
  dashboards_tenant: tenant.optional().describe('The OpenSearch Dashboards tenant to import into, if not `global`.'),
  dashboards_username: text.optional().describe("The account that imports them, if not the cluster's."),
  dashboards_password: text.optional().describe('Its password.'),
  dashboards_ca_file: text
    .optional()
    .describe("The certificate authority (PEM) of that server, if neither a public one nor the cluster's."),
};
