import type { Java } from './java.ts';

export interface Distribution {
  readonly product: 'opensearch' | 'elasticsearch';
  readonly version: string;
  /** The oldest and newest Java that it runs on. */
  readonly java: readonly [number, number];
  readonly image: string;
}

/** Maven Central serves a bare build of each, with no lifecycle management; the images are the full products. */
export const DISTRIBUTIONS = {
  opensearch3: { product: 'opensearch', version: '3.6.0', java: [21, Infinity], image: 'opensearchproject/opensearch' },
  // It needs the security manager, which Java 24 removed.
  opensearch2: { product: 'opensearch', version: '2.19.6', java: [11, 23], image: 'opensearchproject/opensearch' },
  elasticsearch8: {
    product: 'elasticsearch',
    version: '8.19.21',
    java: [17, Infinity],
    image: 'docker.elastic.co/elasticsearch/elasticsearch',
  },
} as const satisfies Record<string, Distribution>;

export type LocalEngine = keyof typeof DISTRIBUTIONS;

export interface LocalOptions {
  /** By default OpenSearch 3, or 2 where Java is too old for it. */
  readonly engine?: LocalEngine;
  /** By default Docker, or a JVM where that is absent or fails. */
  readonly runtime?: 'docker' | 'jvm';
  /** By default a free one. */
  readonly port?: number;
  readonly heapMb?: number;
  /** For a node that lives minutes: it starts in half the CPU time, and never reaches its full speed. */
  readonly shortLived?: boolean;
  /** Node settings, over ours. */
  readonly settings?: Readonly<Record<string, string>>;
  /** Files for the node's config folder, by name. */
  readonly configFiles?: Readonly<Record<string, string>>;
  /** On the JVM: a plugin to put in the server's folder, and the one version of the server that it runs on. */
  readonly plugin?: { readonly version: string; install(home: string, java: Java): Promise<void> };
  /** Told of each step that takes a while. */
  readonly progress?: (text: string) => void;
  /** Told why Docker failed, before the JVM is tried. By default stderr is. */
  readonly warn?: (text: string) => void;
  /** Gives up starting, and leaves nothing behind. */
  readonly signal?: AbortSignal;
}

/** A node on loopback. It never outlives the process that started it. */
export interface LocalNode {
  readonly url: string;
  readonly engine: LocalEngine;
  readonly runtime: 'docker' | 'jvm';
  /** Kills it as a crash would, and keeps its data. */
  stop(): Promise<void>;
  /** Brings it back at the same URL. */
  start(): Promise<void>;
  /** Ends it and deletes its data. */
  close(): Promise<void>;
}

export function nodeSettings({ product }: Distribution): Record<string, string> {
  return {
    // A developer's nearly full disk must not block writes.
    'cluster.routing.allocation.disk.threshold_enabled': 'false',
    ...(product === 'elasticsearch' && { 'xpack.security.enabled': 'false' }),
  };
}

export function javaOptions({ heapMb = 1024, shortLived }: LocalOptions): string {
  // With its first compiler alone, Java would give the code too little room.
  const compiler = shortLived ? ' -XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=240m' : '';
  return `-Xms${heapMb}m -Xmx${heapMb}m -XX:-AlwaysPreTouch${compiler}`;
}

/** The name of one of the product's environment variables. */
export function variable({ product }: Distribution, suffix: string): string {
  return `${product === 'opensearch' ? 'OPENSEARCH' : 'ES'}_${suffix}`;
}
