import {
  DISTRIBUTIONS,
  javaOptions,
  type LocalEngine,
  type LocalNode,
  type LocalOptions,
  nodeSettings,
  variable,
} from './distributions.ts';
import { freePort, untilReady } from './ready.ts';

/** False also in an installed package, as testcontainers is only a development dependency. */
export async function hasDocker(): Promise<boolean> {
  try {
    const { getContainerRuntimeClient } = await import('testcontainers');
    await getContainerRuntimeClient();
    return true;
  } catch {
    return false;
  }
}

/** The reaper of testcontainers removes the container if this process dies. */
export async function startContainer(engine: LocalEngine, options: LocalOptions): Promise<LocalNode> {
  const { GenericContainer, getContainerRuntimeClient, Wait } = await import('testcontainers');
  const distribution = DISTRIBUTIONS[engine];
  const port = options.port ?? (await freePort());
  const url = `http://127.0.0.1:${port}`;
  /** The library would publish the port on every interface, and the node has no password. */
  class OnLoopback extends GenericContainer {
    protected override async beforeContainerCreated(): Promise<void> {
      this.hostConfig.PortBindings = { '9200/tcp': [{ HostIp: '127.0.0.1', HostPort: String(port) }] };
    }
  }
  const files = Object.entries(options.configFiles ?? {});
  const started = await new OnLoopback(`${distribution.image}:${distribution.version}`)
    .withEnvironment({
      ...nodeSettings(distribution),
      ...options.settings,
      'discovery.type': 'single-node',
      DISABLE_SECURITY_PLUGIN: 'true',
      DISABLE_INSTALL_DEMO_CONFIG: 'true',
      [variable(distribution, 'JAVA_OPTS')]: javaOptions(options),
    })
    .withCopyContentToContainer(
      files.map(([name, content]) => ({ content, target: `/usr/share/${distribution.product}/config/${name}` })),
    )
    .withExposedPorts({ container: 9200, host: port })
    .withWaitStrategy(Wait.forListeningPorts())
    .withStartupTimeout(300_000)
    .start();
  const container = (await getContainerRuntimeClient()).container.getById(started.getId());
  const running = async (): Promise<boolean> => (await container.inspect()).State.Running;
  return {
    url,
    engine,
    runtime: 'docker',
    async start() {
      if (!(await running())) await container.start();
      await untilReady(url, options.signal);
    },
    async stop() {
      if (await running()) await container.stop({ t: 0 });
    },
    close: () => container.remove({ force: true, v: true }),
  };
}
