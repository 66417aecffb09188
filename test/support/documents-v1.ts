import { join } from 'node:path';
import { ROOT } from './cli.ts';
import { loadReleased } from './released.ts';

const FOLDER = join(ROOT, 'test/fixtures/documents-v1');

/** The capture that the documents were imported from. */
export const CAPTURE_V1 = join(FOLDER, 'nat.pcap');
/** A question that the release answered with `certain` and this subscriber. */
export const HOLDING_V1 = {
  target: '203.0.113.1:27119',
  at: '2026-01-01T00:00:40Z',
  subscriber: { ip: '100.64.0.1', vrf: 1 },
};

/** Leaves a fresh `testCluster()` as the first release did after setup, an import and a lookup. */
export function loadDocumentsV1(target) {
  return loadReleased(target, FOLDER);
}
