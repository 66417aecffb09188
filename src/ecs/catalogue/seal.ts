import { type FieldSpec, fields, LIST, OPAQUE } from './field.ts';

/** All are `long` or `keyword`, as the streams of earlier releases map them by themselves. */
export const SEAL_FIELDS: readonly FieldSpec[] = fields(
  ['collector', 'account'],
  [
    ['cgnat.seal.version', 'long', "The seal's format."],
    ['cgnat.seal.chain', 'keyword', 'The run of a writer that made the seal, or signed the coverage.'],
    ['cgnat.seal.number', 'long', "The seal's place in its chain. On coverage, the seal that its records had reached."],
    ['cgnat.seal.key', 'keyword', "The writer's public key."],
    ['cgnat.seal.signed_ms', 'long', "When it was signed, in epoch ms by the writer's clock."],
    ['cgnat.seal.previous_ms', 'long', 'When the one before it was.'],
    ['cgnat.seal.lowest_spot', 'long', 'The lowest address and port that it lists, as one number.'],
    ['cgnat.seal.highest_spot', 'long', 'The highest.'],
    ['cgnat.seal.marks', 'long', 'A short hash of where each of its blocks, long sessions and leases is.', LIST],
    ['cgnat.seal.stored', 'long', 'How many of its documents were new to the cluster.'],
    ['cgnat.seal.repeated', 'long', 'How many were there already.'],
    ['cgnat.seal.previous', 'keyword', 'The digest of the seal before it.', OPAQUE],
    ['cgnat.seal.whole', 'keyword', "The digest of its documents' whole digests.", OPAQUE],
    ['cgnat.seal.entries', 'keyword', "Each document's address, ports and short digest, compressed.", OPAQUE],
    ['cgnat.seal.signature', 'keyword', 'The Ed25519 signature.', OPAQUE],
  ],
);
