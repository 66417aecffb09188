import { spawn } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { ROOT, scratchDir } from './cli.ts';
import { until } from './collector.ts';
import { SECRET } from './radius.ts';

const SERVER = '/usr/sbin/freeradius';
export const hasFreeradius = existsSync(SERVER);

async function freeUdpPort() {
  const socket = createSocket('udp4');
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  const { port } = socket.address();
  await once(socket.close(), 'close');
  return port;
}

/** A real server on loopback, which passes accounting on to a collector with the manual's own configuration. */
export async function startFreeradius(way: 'replicate' | 'queue', collector: { port: number; secret: string }) {
  const manual = readFileSync(join(ROOT, 'docs/operator/radius.md'), 'utf8').split('## From FreeRADIUS')[1];
  const [home, replicate, queue, site] = manual.split('```\n').filter((_, index) => index % 2);
  const [folder, port] = [scratchDir(), await freeUdpPort()];
  mkdirSync(join(folder, 'cgnat'));
  const config = `
    ${['prefix', 'localstatedir', 'logdir', 'run_dir', 'radacctdir'].map((name) => `${name} = ${folder}`).join('\n')}
    libdir = /usr/lib/freeradius
    proxy_requests = yes
    client router {\n ipaddr = 127.0.0.1\n secret = ${SECRET}\n }
    listen {\n type = proxy\n ipaddr = 127.0.0.1\n port = 0\n }
    ${home.replace('192.0.2.254', '127.0.0.1').replace('1813', collector.port).replace("the collector's secret", collector.secret)}
    modules {\n replicate {\n }\n detail {\n filename = ${folder}/detail\n }\n ${queue} }
    server default {
      listen {\n type = acct\n ipaddr = 127.0.0.1\n port = ${port}\n }
      accounting {\n detail\n ${way === 'queue' ? 'cgnat_queue' : replicate}\n }
    }
    ${way === 'queue' ? site : ''}
  `;
  writeFileSync(join(folder, 'radiusd.conf'), config);
  const server = spawn(SERVER, ['-f', '-l', 'stdout', '-d', folder], { env: { TZ: 'Asia/Kolkata' } });
  const closed = once(server, 'close');
  onTestFinished(async () => void (server.kill('SIGKILL') && (await closed)));
  let log = '';
  for (const output of [server.stdout, server.stderr]) output.on('data', (chunk) => (log += chunk));
  await until(() => server.exitCode !== null || log.includes('Ready to process requests'));
  if (server.exitCode !== null) throw new Error(`FreeRADIUS ended: ${log}`);
  return { port, detail: join(folder, 'detail') };
}
