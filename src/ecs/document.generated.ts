// Generated from ecs/catalogue/ by `npm run generate`; do not edit.
// biome-ignore-all format: the generator lays it out

/** An engine that rebuilds `_source` returns a one-item array as its item. */
export type OneOrMany<T> = T | T[];

/** A document of any stream. The catalogue describes each field. */
export interface Document {
  '@timestamp': string;
  ecs: {
    version: string;
  };
  data_stream: {
    type: string;
    dataset: string;
    namespace: string;
  };
  event: {
    dataset: string;
    kind: string;
    category: OneOrMany<string>;
    type: OneOrMany<string>;
    action: string;
    outcome?: string;
    start?: string;
    end?: string;
    code?: string;
    duration?: number;
    reason?: string;
    original?: string;
  };
  tags?: OneOrMany<string>;
  observer?: {
    ip?: OneOrMany<string>;
    name?: string;
    type?: string;
  };
  network?: {
    type?: string;
    transport?: string;
    iana_number?: string;
    direction?: string;
  };
  source?: {
    ip?: string;
    port?: number;
    nat?: {
      ip?: string;
      port?: number;
    };
  };
  destination?: {
    ip?: string;
    port?: number;
    nat?: {
      ip?: string;
      port?: number;
    };
  };
  related?: {
    ip?: OneOrMany<string>;
  };
  cgnat?: {
    type?: string;
    subscriber?: {
      ip?: string;
      vrf?: number;
      realm?: string;
    };
    public?: {
      ip?: string;
      port?: number;
      vrf?: number;
      port_start?: number;
      port_end?: number;
      port_step?: number;
    };
    pool?: {
      name?: string;
      id?: number;
    };
    limit?: {
      kind?: string;
      value?: number;
    };
    exporter?: {
      port?: number;
      domain?: number;
      skew_ms?: number;
    };
    statement?: {
      value?: string;
    };
    loss?: {
      possible?: boolean;
      records?: number;
      messages?: number;
      bytes?: number;
    };
    coverage?: {
      run?: string;
      run_start?: string;
      first_sequence?: number;
      next_sequence?: number;
      records?: number;
      created?: number;
      started?: number;
      deleted?: number;
      failures?: number;
      failed?: number;
      longest_session_ms?: number;
      skew_ms?: number;
      boot_ms?: number;
      witness?: {
        id?: string;
        time_ms?: number;
        ip?: string;
      };
      index?: string;
    };
    usage?: {
      nat?: string;
      attempts?: number;
      failed?: number;
      quota_hits?: number;
      capacity?: number;
      basis?: string;
      ports?: {
        tcp?: number;
        udp?: number;
        blocks?: number;
      };
      blocks?: number;
      address_capacity?: number;
      fullest?: OneOrMany<string>;
    };
    audit?: {
      login?: string;
      client?: string;
      api_key?: string;
      case?: string;
      query?: string;
      protocol?: string;
      at?: string;
      from?: string;
      to?: string;
      until?: string;
      verdict?: string;
      candidates?: number;
      subscribers?: OneOrMany<string>;
      addresses?: OneOrMany<string>;
      accounts?: OneOrMany<string>;
    };
    lease?: {
      network?: OneOrMany<string>;
      exporter?: OneOrMany<string>;
      source?: string;
      key?: string;
      session_id?: string;
      nas?: string;
      nas_name?: string;
      vrf_name?: string;
      login?: string;
      calling_station?: string;
      line_id?: string;
      remote_id?: string;
      imsi?: string;
      last_seen?: string;
      session_time_ms?: number;
      skew_ms?: number;
    };
    import?: {
      id?: string;
      time?: string;
      file?: string;
      sha256?: string;
      line?: number;
      records?: number;
      replaces?: OneOrMany<string>;
    };
    pack?: {
      version?: number;
      count?: number;
      kinds?: OneOrMany<string>;
      lowest_port?: number;
      highest_port?: number;
      long_ports?: OneOrMany<number>;
      ports?: string;
      rows?: string;
    };
    seal?: {
      version?: number;
      chain?: string;
      number?: number;
      key?: string;
      signed_ms?: number;
      previous_ms?: number;
      lowest_spot?: number;
      highest_spot?: number;
      marks?: OneOrMany<number>;
      stored?: number;
      repeated?: number;
      previous?: string;
      whole?: string;
      entries?: string;
      signature?: string;
    };
  };
  user?: {
    name?: string;
  };
  message?: string;
  agent?: {
    name?: string;
  };
  host?: {
    name?: string;
  };
}
