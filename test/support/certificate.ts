import { execFileSync } from 'node:child_process';
import { readFileSync, renameSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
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

/** A certificate behind a link that `renew` replaces in one step, as Kubernetes mounts a Secret. */
export function certificateVolume(name) {
  const home = folder();
  const renew = (next) => {
    symlinkSync(dirname(certificate(next).cert), join(home, '..next'));
    renameSync(join(home, '..next'), join(home, '..data'));
  };
  renew(name);
  for (const file of ['cert.pem', 'key.pem']) symlinkSync(`..data/${file}`, join(home, file));
  return { tls: { cert: join(home, 'cert.pem'), key: join(home, 'key.pem') }, renew };
}
