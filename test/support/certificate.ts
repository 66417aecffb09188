import { execFileSync } from 'node:child_process';
import { join } from 'node:path';

/** Writes a self-signed certificate and its key, and gives the settings that name them. */
export function certificateIn(dir: string, { days }: { days: number }) {
  const files = { listen_cert_file: join(dir, 'cert.pem'), listen_key_file: join(dir, 'key.pem') };
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=collector -days'.split(' ');
  execFileSync(
    'openssl',
    [...request, String(days), '-out', files.listen_cert_file, '-keyout', files.listen_key_file],
    {
      stdio: 'ignore',
    },
  );
  return files;
}
