import { execFileSync, spawnSync } from 'node:child_process';
import { expect, onTestFinished, test } from 'vitest';
import { scratchDir } from '../../support/cli.ts';
import { noCluster, spawnCollector, until } from '../../support/collector.ts';
import { device, tcpSender, udpSender } from '../../support/device.ts';

test.skipIf(spawnSync('prlimit', ['--version']).error)(
  'connections beyond the descriptor limit are refused, and mute ones give way to an exporter',
  async () => {
    const collector = spawnCollector(scratchDir(), await noCluster());
    execFileSync('prlimit', ['--pid', String(collector.child.pid), '--nofile=256:256']);
    await collector.listening();
    await until(() => /only 256 files may be open, so 64 connections/.test(collector.text()));
    const connect = async (localAddress) => {
      const socket = await tcpSender(collector.port('tcp'), { localAddress });
      onTestFinished(() => void socket.destroy());
      return socket;
    };
    await Promise.all(Array.from({ length: 300 }, (_, index) => connect(`127.0.0.${2 + (index % 3)}`)));
    await collector.reaches('discards_total', 'connection-limit', 1);
    await (await udpSender(collector.port()))(device().template());
    await collector.journalled(1);
    expect(await collector.metric('connections')).toBe(64);

    await until(async () => {
      (await connect('127.0.0.9')).write(device().template());
      return collector.metric('received_messages_total', '127.0.0.9');
    });
  },
);
