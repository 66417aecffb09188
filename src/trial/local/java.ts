import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

/** Neither server runs as root, so root runs them as nobody. */
export const SERVER_ACCOUNT: { uid?: number; gid?: number } =
  process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : {};

export interface Java {
  readonly home: string;
  readonly major: number;
}

function homesIn(folder: string, suffix = ''): string[] {
  return existsSync(folder) ? readdirSync(folder).map((name) => join(folder, name, suffix)) : [];
}

/** Asked as the account that will run it, which may not reach a JDK in root's home. */
function ask(command: string): Java | undefined {
  const { stderr } = spawnSync(command, ['-XshowSettings:properties', '-version'], { ...SERVER_ACCOUNT, cwd: '/' });
  const home = /java\.home = (.+)/.exec(String(stderr))?.[1];
  const major = /java\.specification\.version = (\d+)/.exec(String(stderr))?.[1];
  return home && major ? { home, major: Number(major) } : undefined;
}

/** The first installed Java in a range of versions: JAVA_HOME's, the one on the path, then those in the usual places. */
export function findJava([oldest, newest]: readonly [number, number]): Java | undefined {
  const elsewhere = [
    ...homesIn('/usr/lib/jvm'),
    ...homesIn('/Library/Java/JavaVirtualMachines', 'Contents/Home'),
    ...homesIn(join(homedir(), '.sdkman/candidates/java')),
  ];
  const binary = (home: string): string => join(home, 'bin/java');
  const preferred = process.env.JAVA_HOME ? [binary(process.env.JAVA_HOME)] : [];
  for (const command of [...preferred, 'java', ...elsewhere.map(binary)]) {
    const java = ask(command);
    if (java && java.major >= oldest && java.major <= newest) return java;
  }
  return undefined;
}
