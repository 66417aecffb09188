import { readFileSync } from 'node:fs';

/** For Node's own threads, the journal and state files, and connections to the cluster and the metrics port. */
const RESERVED = 192;
const FEWEST = 8;

/** The connections that leave the collector enough descriptors for its own work, and why if that is fewer than wanted. */
export function connectionLimit(wanted: number): { limit: number; warning?: string } {
  const descriptors = descriptorLimit();
  // A large limit may go with many nodes and a high bulk_concurrency.
  const room = Math.max(FEWEST, descriptors - Math.max(RESERVED, Math.min(2048, Math.floor(descriptors / 8))));
  if (wanted <= room) return { limit: wanted };
  const cause = `only ${descriptors} files may be open, so ${room} connections are taken and not max_connections (${wanted})`;
  return { limit: room, warning: `${cause}; raise LimitNOFILE or ulimit -n` };
}

/** Node has raised the soft limit as far as it may. */
function descriptorLimit(): number {
  try {
    return Number(/^Max open files +(\d+)/m.exec(readFileSync('/proc/self/limits', 'latin1'))?.[1] ?? Infinity);
  } catch {
    const report = process.report.getReport() as { userLimits?: { open_files?: { soft?: number | string } } };
    return Number(report.userLimits?.open_files?.soft) || Infinity;
  }
}
