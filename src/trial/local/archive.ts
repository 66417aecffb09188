import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { codeOf, Failure, messageOf } from '../../errors.ts';
import type { LocalOptions } from './distributions.ts';
import type { Java } from './java.ts';

const run = promisify(execFile);

/** This machine has no way to run a local node. */
export class NoRuntime extends Failure {
  constructor(missing: string) {
    super(`a local node needs Docker, or Java and Maven, and ${missing}; install either, or use a cluster of your own`);
  }
}

/** A zip, by `group:artifact:version`, fetched once. Maven does that, as it knows the machine's mirror and proxy. */
export async function cachedArchive(coordinates: string, options: LocalOptions = {}): Promise<string> {
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'cgnat-ingest');
  const name = `${coordinates.split(':').slice(1).join('-')}.zip`;
  if (existsSync(join(cache, name))) return join(cache, name);
  await mkdir(cache, { recursive: true });
  const partial = await mkdtemp(join(cache, 'partial-'));
  const artifact = `${coordinates}:zip`;
  try {
    options.progress?.(`Fetching ${name} with Maven, once`);
    const args = ['-B', '-q', 'dependency:copy', `-Dartifact=${artifact}`, '-DoutputDirectory=.'];
    await run('mvn', args, { cwd: partial, signal: options.signal });
    await rename(join(partial, name), join(cache, name));
    return join(cache, name);
  } catch (error) {
    options.signal?.throwIfAborted();
    if (codeOf(error) === 'ENOENT') throw new NoRuntime('there is no mvn on the path');
    const said = (error as { stdout?: string }).stdout?.trim().split('\n')[0] || messageOf(error);
    throw new Failure(`Maven could not fetch ${artifact}: ${said}; check the network and ~/.m2/settings.xml`);
  } finally {
    await rm(partial, { recursive: true, force: true });
  }
}

/** Gives `folder` and all in it to `uid`, if there is one. */
export async function handOver(folder: string, uid: number | undefined): Promise<void> {
  await run('chmod', ['-R', 'u+rwx', folder]);
  if (uid !== undefined) await run('chown', ['-R', String(uid), folder]);
}

export async function unpack(archive: string, folder: string, java: Java): Promise<void> {
  await run('unzip', ['-q', archive], { cwd: folder })
    .catch(() => run(join(java.home, 'bin/jar'), ['xf', archive], { cwd: folder }))
    .catch((error: unknown) => {
      throw new Failure(
        `cannot unpack ${archive}: ${messageOf(error)}; install unzip, or delete the file if it is damaged`,
      );
    });
}
