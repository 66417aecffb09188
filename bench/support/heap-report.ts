/** Node's flags that make a child answer each IPC message with the bytes that it still holds after a collection. */
export const HEAP_REPORT_FLAGS = [
  '--expose-gc',
  `--import=data:text/javascript,${encodeURIComponent(
    "process.on('message', () => { gc(); const { heapUsed, external } = process.memoryUsage(); process.send(heapUsed + external); }); process.channel?.unref();",
  )}`,
];
