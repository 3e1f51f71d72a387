import { execFileSync } from 'node:child_process';
import { hash } from 'node:crypto';

/** A line from Apache's own tool. `kind` is its flag: such as B, m or s. */
export const htpasswd = (user, password, kind = 'B') =>
  `${execFileSync('htpasswd', [`-nb${kind}`, user, password], { encoding: 'utf8', stdio: 'pipe' }).trim()}\n`;

export const htdigest = (user, realm, password, algorithm = 'md5') =>
  `${user}:${realm}:${hash(algorithm, `${user}:${realm}:${password}`)}\n`;

export const basic = (user, password) => ({
  authorization: `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`,
});

/** Answers an MD5 challenge for a GET. */
export function digest(challenge, user, password, uri, count = 1) {
  const [realm, nonce] = ['realm', 'nonce'].map((name) => new RegExp(`${name}="(.*?)"`).exec(challenge)[1]);
  const [h, nc] = [(...parts) => hash('md5', parts.join(':')), String(count).padStart(8, '0')];
  const response = h(h(user, realm, password), nonce, nc, 'c', 'auth', h('GET', uri));
  return {
    authorization: `Digest username="${user}", realm="${realm}", nonce="${nonce}", uri="${uri}", qop=auth, nc=${nc}, cnonce="c", response="${response}"`,
  };
}

/** The body and then the status, as curl's own Digest client gets them. */
export function curlDigest(port, path, login) {
  return execFileSync(
    'curl',
    [
      '-s',
      '--noproxy',
      '*',
      '--digest',
      '-u',
      login,
      '-w',
      ' %{http_code}',
      `http://127.0.0.1:${port}${path}`,
    ],
    { encoding: 'utf8' },
  );
}
