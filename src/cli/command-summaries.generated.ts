// Generated from cli/commands/ by `npm run generate`; do not edit.
// biome-ignore-all format: the generator lays it out

/** Each command's line in `cgnat --help`, which then loads none of them. */
export const COMMAND_SUMMARIES: Readonly<Record<string, { usage: string; description: string }>> = {
  "demo": {
    usage: "demo [options]",
    description: "start a local OpenSearch, send simulated traffic through the collector, and serve the web page",
  },
  "setup": {
    usage: "setup [options]",
    description: "install the lifecycle policies, templates and data streams; safe to run again",
  },
  "collect": {
    usage: "collect [options]",
    description: "receive IPFIX, NetFlow v9 and RADIUS accounting, journal it on disk, and index it",
  },
  "import": {
    usage: "import [options] <file...>",
    description: "index the records in capture files; importing a file twice adds nothing",
  },
  "archive": {
    usage: "archive [options]",
    description: "pack the sessions that are only documents, and check the packs; safe to stop and run again",
  },
  "accounts": {
    usage: "accounts",
    description: "store who had which inside address, so that lookups name accounts",
  },
  "decode": {
    usage: "decode [options] <file...>",
    description: "print the documents in capture files, with a summary on stderr",
  },
  "lookup": {
    usage: "lookup [options] [ip[:port]]",
    description: "say who had a public address and port at a time",
  },
  "history": {
    usage: "history [options] <subscriber>",
    description: "list a subscriber's translations, failures and quota hits",
  },
  "export": {
    usage: "export [options] [subscriber]",
    description: "write a subscriber's, an account's or a public address's sessions as a table",
  },
  "hold": {
    usage: "hold",
    description: "keep records under a preservation order, whatever the retention",
  },
  "coverage": {
    usage: "coverage [options]",
    description: "show which periods of each NAT's log are complete, and what is missing",
  },
  "failures": {
    usage: "failures [options]",
    description: "say which pools fail translations, for whom, since when and why",
  },
  "quotas": {
    usage: "quotas [options]",
    description: "say who hits session and port quotas, and whom they talk to",
  },
  "pools": {
    usage: "pools [options]",
    description: "show how full each pool is, and how many days its growth leaves",
  },
  "exporters": {
    usage: "exporters",
    description: "show and state what answers assume of each exporter",
  },
  "serve": {
    usage: "serve [options]",
    description: "serve the web page and the API for the abuse desk",
  },
  "verify": {
    usage: "verify [options] [file]",
    description: "check that a period of a cluster's log is as it was sealed, or an evidence file as it was written",
  },
  "audit": {
    usage: "audit [options]",
    description: "search the audit log: who looked at a customer, what a user asked, what a case holds",
  },
  "replay": {
    usage: "replay [options]",
    description: "send dead letters again, and data whose template came late; safe beside a running collector",
  },
  "simulate": {
    usage: "simulate [options]",
    description: "make a look-alike F5's traffic, to a collector or a capture file",
  },
  "doctor": {
    usage: "doctor [options]",
    description: "check each stage from the socket to the cluster, and name the first thing wrong; changes nothing",
  },
};
