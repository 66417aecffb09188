import { setFlagsFromString } from 'node:v8';

/** V8's defaults suit a short job on a machine of its own. Call this before the first request. */
export function keepMemoryLow(): void {
  // With gigabytes to spare, the heap may otherwise grow to four times what is live before it is collected.
  setFlagsFromString('--heap-growing-percent=30');
  // The young generation is large enough by now, and Node 24 would let it take 100 MB more.
  setFlagsFromString('--semi-space-growth-factor=1');
  // Optimising undici's HTTP parser takes 30 MB for good, and it has only a few headers a second to parse.
  setFlagsFromString('--no-wasm-dynamic-tiering');
  setFlagsFromString('--no-wasm-tier-up');
}
