import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterAll, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { NoRuntime } from '../../../src/trial/local/archive.ts';
import { startContainer } from '../../../src/trial/local/docker.ts';
import { findJava } from '../../../src/trial/local/java.ts';
import { prepareJvmNode } from '../../../src/trial/local/jvm.ts';
import { startLocalNode } from '../../../src/trial/local/start.ts';
import { scratchDir } from '../../support/cli.ts';

vi.mock('../../../src/trial/local/docker.ts', { spy: true });
vi.mock('../../../src/trial/local/java.ts');
vi.mock('../../../src/trial/local/jvm.ts');

// A stand-in for Docker, which the real client library finds: it says that it is there, and refuses all else.
const docker = createServer((request, response) => {
  const found = request.url.endsWith('/info');
  response.writeHead(found ? 200 : 500, { 'content-type': 'application/json', connection: 'close' });
  response.end(JSON.stringify(found ? {} : { message: 'no space left on device' }));
}).listen(0, '127.0.0.1');
await once(docker, 'listening');
afterAll(() => void docker.close());

const nodeOn = (runtime) => ({ runtime, engine: 'opensearch3', start: vi.fn(), close: vi.fn() });

beforeEach(() => {
  vi.clearAllMocks();
  vi.stubEnv('HOME', scratchDir());
  vi.stubEnv('DOCKER_HOST', `tcp://127.0.0.1:${docker.address().port}`);
  vi.stubEnv('DOCKER_TLS_VERIFY', undefined);
  vi.mocked(findJava).mockReturnValue({ home: '/java', major: 21 });
  vi.mocked(prepareJvmNode).mockResolvedValue(nodeOn('jvm'));
});

test('when Docker refuses, it says why on stderr and goes on with the JVM', async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  const node = await startLocalNode();
  expect([node.runtime, node.start.mock.calls.length]).toEqual(['jvm', 1]);
  expect(warn.mock.calls).toEqual([[expect.stringMatching(/^Docker could not start .*JVM.*no space left on device/)]]);
});

test('a container that never answers is removed, and its reason outlasts a failure to remove it', async () => {
  const container = nodeOn('docker');
  container.start.mockRejectedValue(new Error('did not start'));
  container.close.mockRejectedValue(new Error('no such container'));
  vi.mocked(startContainer).mockResolvedValueOnce(container);
  const warn = vi.fn();
  expect(await startLocalNode({ warn })).toMatchObject({ runtime: 'jvm' });
  expect(container.close).toHaveBeenCalledOnce();
  expect(warn.mock.calls).toEqual([[expect.stringContaining('did not start')]]);
});

test('a container that starts is used', async () => {
  vi.mocked(startContainer).mockResolvedValueOnce(nodeOn('docker'));
  expect(await startLocalNode()).toMatchObject({ runtime: 'docker' });
  expect(prepareJvmNode).not.toHaveBeenCalled();
});

test('with no Java to go on with, it gives both reasons', async () => {
  vi.mocked(findJava).mockReturnValue(undefined);
  const warn = vi.fn();
  await expect(startLocalNode({ warn })).rejects.toThrow(NoRuntime);
  expect(warn.mock.calls).toEqual([[expect.stringContaining('no space left on device')]]);
});

test('it does not go on when Docker was asked for, or after Ctrl-C', async () => {
  await expect(startLocalNode({ runtime: 'docker' })).rejects.toThrow('no space left on device');
  await expect(startLocalNode({ signal: AbortSignal.abort() })).rejects.toThrow('aborted');
  expect(prepareJvmNode).not.toHaveBeenCalled();
});
