/** Why the decoder gives bytes up, with the sentence that tells an operator. */
export const DISCARD_REASONS = {
  'bad-header': 'not an IPFIX or NetFlow v9 message; check what the device is set to export',
  'netflow-v5': 'it is NetFlow v5, which has no fields for NAT; set the device to export IPFIX or NetFlow v9',
  'truncated-message': 'the message is shorter than its header says; check the path MTU or the snapshot length',
  'bad-set': 'a set has an impossible length, so the rest of the message cannot be read; check the exporter',
  'reserved-set': 'a set has a reserved number; check the exporter',
  'bad-template': 'a template is malformed; check the exporter',
  'truncated-record': 'a record runs past the end of its set; check the exporter',
  'template-mismatch':
    'a set has bytes left after its last record, so its template may be the wrong one; check the exporter',
  'template-missing': 'its template never came; make the device resend templates more often',
  'template-ambiguous': 'it came between two layouts of one template and fits the older; lengthen the delete delay',
  'waiting-limit': 'too much data is waiting for templates; make the device resend templates more often',
  'exporter-limit': 'there are too many exporters; restrict them with the allow setting',
  'stream-limit': 'the exporter uses too many ports and observation domains, so its idlest was forgotten',
  'template-limit': 'the exporter has too many templates; check the exporter',
  'template-memory':
    "all exporters' streams and templates have used up template_memory; restrict exporters with allow, or raise it",
  'field-limit': 'a template has too many fields; check the exporter',
} as const;

export type DiscardReason = keyof typeof DISCARD_REASONS;

/** Each is far above real use, and reaching it is a counted discard. */
export interface Limits {
  readonly exporters: number;
  /** A stream is one transport, port and observation domain. */
  readonly streamsPerExporter: number;
  readonly templatesPerExporter: number;
  readonly fieldsPerExporter: number;
  readonly fieldsPerTemplate: number;
  /** Memory for streams and their templates, over all exporters. */
  readonly templateBytes: number;
  /** Memory for data that waits for a template, over all exporters. */
  readonly waitingBytes: number;
}

export const DEFAULT_LIMITS: Limits = {
  exporters: 4096,
  streamsPerExporter: 4096,
  templatesPerExporter: 32_768,
  fieldsPerExporter: 400_000,
  fieldsPerTemplate: 512,
  templateBytes: 100 * 1024 * 1024,
  waitingBytes: 64 * 1024 * 1024,
};
