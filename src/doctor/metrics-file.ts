import { rename, writeFile } from 'node:fs/promises';
import { Gauge, Registry } from 'prom-client';
import type { Result } from './examine.ts';

/** For node_exporter's textfile collector, which must never see half a file. */
export async function writeMetricsFile(path: string, namespace: string, results: readonly Result[]): Promise<void> {
  const registry = new Registry();
  // Kubernetes' service discovery has the label "namespace" for its own.
  registry.setDefaultLabels({ cgnat_namespace: namespace });
  const registers = [registry];
  const findings = new Gauge({
    name: 'cgnat_doctor_findings',
    help: 'What the last run of cgnat doctor found.',
    labelNames: ['check', 'level'],
    registers,
  });
  for (const { check, level } of results) {
    for (const each of ['ok', 'warning', 'problem', 'skipped'])
      findings.inc({ check, level: each }, Number(each === level));
  }
  new Gauge({ name: 'cgnat_doctor_last_run_timestamp_seconds', help: 'When it ended.', registers }).setToCurrentTime();
  await writeFile(`${path}.${process.pid}`, await registry.metrics());
  await rename(`${path}.${process.pid}`, path);
}
