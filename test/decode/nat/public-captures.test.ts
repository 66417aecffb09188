import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { cgnat, jsonLines, ROOT } from '../../support/cli.ts';
import { flatten } from '../../support/pipeline.ts';

// Real devices' datagrams, from the tests of logstash-codec-netflow. They are kept beside the project, not in it.
const PUBLIC = join(ROOT, '../shared/captures/public');
const present = existsSync(PUBLIC);
const COUNTS = present
  ? readFileSync(join(PUBLIC, 'counts.tsv'), 'utf8')
      .trim()
      .split('\n')
      .slice(1)
      .map((line) => line.split('\t'))
  : [];
const WITH_NAT = ['ipfix-mikrotik.pcap', 'ipfix-nokia-bras.pcap', 'netflow9-fortigate-fortios-542-appid.pcap'];

async function documents(name: string) {
  return jsonLines((await cgnat(['decode', join(PUBLIC, name)])).stdout).map((document) => flatten(document));
}

/** tshark's values for each flow that has post-NAT addresses, or else for every flow. */
function tsharkFlows(name: string) {
  const args = ['-r', join(PUBLIC, name), '-d', 'udp.port==2055,cflow', '-T', 'json', '--no-duplicate-keys'];
  const flows = [];
  JSON.parse(execFileSync('tshark', args, { stdio: ['ignore', 'pipe', 'ignore'] }).toString(), (key, value) => {
    if (/^Flow \d+$/.test(key)) flows.push(value);
    return value;
  });
  return flows.map((flow) => ({
    source: flow['cflow.srcaddr'],
    destination: flow['cflow.dstaddr'],
    sourcePort: Number(flow['cflow.srcport']),
    destinationPort: Number(flow['cflow.dstport']),
    protocol: flow['cflow.protocol'],
    postSource: flow['cflow.post_natsource_ipv4_address'],
    postDestination: flow['cflow.post_natdestination_ipv4_address'],
    postSourcePort: Number(flow['cflow.post_naptsource_transport_port']),
    postDestinationPort: Number(flow['cflow.post_naptdestination_transport_port']),
    durationMs: Math.round(flow['cflow.timedelta'] * 1000),
  }));
}

const summary = (document) => [
  document['cgnat.subscriber.ip'],
  document['cgnat.public.ip'],
  document['cgnat.public.port'],
  document['network.iana_number'],
  document['event.duration'] / 1e6,
];

describe.skipIf(!present)('real devices', () => {
  test('--raw gives every data record, and only three captures hold a translation', async () => {
    for (const [name, count] of COUNTS) {
      const raw = await cgnat(['decode', '--raw', join(PUBLIC, name)]);
      expect([name, raw.code, jsonLines(raw.stdout).length]).toEqual([name, 0, Number(count)]);
    }
    const others = COUNTS.map(([name]) => name).filter((name) => !WITH_NAT.includes(name));
    const { stdout, stderr } = await cgnat(['decode', ...others.map((name) => join(PUBLIC, name))]);
    expect(stdout).toBe('');
    // The ASA's flows repeat their own addresses in the post-NAT fields.
    expect(stderr).toMatch(/\d+ records skipped as no NAT event \(untranslated\)/);
  }, 180_000);

  test('Nokia names the subscriber in a string', async () => {
    expect(await documents('ipfix-nokia-bras.pcap')).toMatchObject([
      {
        '@timestamp': '2017-12-14T07:23:45.148Z',
        'event.action': 'session-created',
        'cgnat.subscriber.ip': '10.10.0.123',
        'cgnat.subscriber.vrf': 100,
        'user.name': 'USER1',
        'cgnat.public.ip': '10.0.1.228',
        'cgnat.public.port': 5878,
        'destination.ip': '10.0.0.34',
        'destination.port': 80,
      },
    ]);
  });

  describe.skipIf(spawnSync('tshark', ['-v']).error)('give the values that tshark shows', () => {
    test('MikroTik, whose replies are addressed to the public side', async () => {
      const expected = tsharkFlows('ipfix-mikrotik.pcap').flatMap((flow) => {
        const rest = [flow.protocol, flow.durationMs];
        if (flow.postSource && flow.postSource !== flow.source)
          return [[flow.source, flow.postSource, undefined, ...rest]];
        if (!flow.postDestination || flow.postDestination === flow.destination) return [];
        return [[flow.postDestination, flow.destination, flow.destinationPort, ...rest]];
      });
      expect(expected.length).toBeGreaterThan(5);
      expect((await documents('ipfix-mikrotik.pcap')).map(summary)).toEqual(expected);
    });

    test('FortiGate, whose post-NAT fields are always the public side', async () => {
      const expected = tsharkFlows(WITH_NAT[2])
        .filter((flow) => flow.postSource)
        .map((flow) => [
          ...(flow.postSource === '0.0.0.0'
            ? [flow.destination, flow.postDestination, flow.postDestinationPort]
            : [flow.source, flow.postSource, flow.postSourcePort]),
          flow.protocol,
          flow.durationMs,
        ]);
      expect(expected).toHaveLength(9);
      expect((await documents(WITH_NAT[2])).map(summary)).toEqual(expected);
    });

    test('Nokia', async () => {
      const [flow] = tsharkFlows('ipfix-nokia-bras.pcap');
      const [document] = await documents('ipfix-nokia-bras.pcap');
      expect(summary(document).slice(1, 4)).toEqual([flow.source, flow.sourcePort, flow.protocol]);
    });
  });
});
