import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { folder } from './folder.ts';

/** A self-signed certificate for loopback: its paths, and its contents as `pem`. */
export function certificate(name = 'localhost') {
  const [cert, key] = ['cert.pem', 'key.pem'].map(
    (
      (dir) => (file) =>
        join(dir, file)
    )(folder()),
  );
  const options = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=${name}`;
  const names = `subjectAltName=DNS:${name},IP:127.0.0.1`;
  execFileSync('openssl', [...options.split(' '), '-addext', names, '-keyout', key, '-out', cert], {
    stdio: 'pipe',
  });
  return { cert, key, pem: { cert: readFileSync(cert, 'utf8'), key: readFileSync(key, 'utf8') } };
}
