// Certificate authorities, and the certificates that they issue.
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { folder } from './folder.ts';

export interface Issued {
  cert: string;
  key: string;
  /** `cert` is followed by the intermediate certificates. */
  pem: { cert: string; key: string };
  isRoot: boolean;
}

const openssl = (...args: string[]): Buffer => execFileSync('openssl', args, { stdio: 'pipe' });

/** Without an issuer, the certificate is self-signed. */
export function issue(subject: string, issuer?: Issued, extensions = ['basicConstraints=CA:FALSE']): Issued {
  const home = folder({ 'req.cnf': '[req]\ndistinguished_name=dn\n[dn]\n' });
  const [cert, key] = [join(home, 'cert.pem'), join(home, 'key.pem')];
  openssl(
    ...'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 3 -utf8'.split(' '),
    ...['-config', join(home, 'req.cnf'), '-subj', subject, '-keyout', key, '-out', cert],
    ...['-set_serial', `0x0a${randomBytes(6).toString('hex')}`],
    ...(issuer ? ['-CA', issuer.cert, '-CAkey', issuer.key] : []),
    ...extensions.flatMap((extension) => ['-addext', extension]),
  );
  const chain = issuer && !issuer.isRoot ? issuer.pem.cert : '';
  const pem = { cert: readFileSync(cert, 'utf8') + chain, key: readFileSync(key, 'utf8') };
  return { cert, key, pem, isRoot: !issuer };
}

export const authority = (name: string, issuer?: Issued): Issued =>
  issue(`/CN=${name}`, issuer, ['basicConstraints=critical,CA:TRUE']);

/** Returns the path of the list. */
export function revocationList(issuer: Issued, ...revoked: Issued[]): string {
  const home = folder({ index: '' });
  const settings = `[ca]\ndefault_ca=own\n[own]\ndatabase=${home}/index\ndefault_md=sha256\ndefault_crl_days=3\n`;
  const ca = ['ca', '-config', join(folder({ 'ca.cnf': settings }), 'ca.cnf')];
  const signer = ['-cert', issuer.cert, '-keyfile', issuer.key];
  for (const { cert } of revoked) openssl(...ca, ...signer, '-revoke', cert);
  openssl(...ca, ...signer, '-gencrl', '-out', join(home, 'crl.pem'));
  return join(home, 'crl.pem');
}

/** A folder of these certificates and lists, under the names that OpenSSL looks for. */
export function hashedFolder(...paths: string[]): string {
  const home = folder(Object.fromEntries(paths.map((path, index) => [`${index}.pem`, readFileSync(path)])));
  openssl('rehash', home);
  return home;
}
