// RFC 7616, with qop=auth.
import { createHmac, hash, randomBytes } from 'node:crypto';
import { HttpError, type Request } from '@bellows/http';
import { constantTimeEqual } from './constant-time.ts';
import { quoted, type AuthServices, type Identity, type Login } from './scheme.ts';
import { readDigests, type DigestSecrets } from './user-files.ts';

const NAMES = { 'sha-256': 'SHA-256', md5: 'MD5', 'md5-sess': 'MD5-sess' } as const;
const NONCE = /^([\da-f]{12})([\da-f]{20})([\da-f]{32})$/;
const CLOCK_SLACK = 60_000;

type Algorithm = keyof typeof NAMES;

/** Parses a Digest `Authorization` field. Returns undefined if it is malformed or repeats a parameter. */
export function parseCredentials(field: string): Map<string, string> | undefined {
  const parameter = /[\s,]*([\w*-]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,"]+))\s*(?:,|$)/y;
  const parameters = new Map<string, string>();
  if (!/^Digest /i.test(field)) return undefined;
  for (parameter.lastIndex = 'Digest '.length; parameter.lastIndex < field.length;) {
    const [, name, text, bare] = parameter.exec(field) ?? [];
    if (name === undefined || parameters.has(name.toLowerCase())) return undefined;
    parameters.set(name.toLowerCase(), bare ?? text?.replace(/\\(.)/g, '$1') ?? '');
  }
  return parameters;
}

function userOf(parameters: Map<string, string>): string {
  const extended = /^UTF-8'[^']*'(.*)$/i.exec(parameters.get('username*') ?? '')?.[1];
  const bytes =
    extended?.replace(/%([\da-f]{2})/gi, (_, code: string) => String.fromCharCode(parseInt(code, 16))) ??
    parameters.get('username') ??
    '';
  return Buffer.from(bytes, 'latin1').toString();
}

/** A browser uses the first algorithm that it supports, so SHA-256 is offered only if every user has a SHA-256 hash. */
function algorithmsOf(login: Login, users: DigestSecrets): Algorithm[] {
  const secrets = [...users.values()];
  const strong: Algorithm[] = secrets.length > 0 && secrets.every(({ sha256 }) => sha256) ? ['sha-256'] : [];
  return (
    login.algorithms ?? (strong.length > 0 && !secrets.some(({ md5 }) => md5) ? strong : [...strong, 'md5'])
  );
}

export async function identifyByDigest(
  request: Request,
  login: Login,
  { nonces, clock }: AuthServices,
): Promise<Identity> {
  const users = readDigests(login.users).get(login.realm) ?? (new Map() as DigestSecrets);
  const [offered, secret] = [algorithmsOf(login, users), await nonces.secret()];
  const sign = (start: string): string =>
    createHmac('sha256', secret).update(`${start}:${login.realm}`).digest('hex').slice(0, 32);
  function challenge(isStale = false): Identity {
    const start = clock.now().toString(16).padStart(12, '0') + randomBytes(10).toString('hex');
    const rest = `${login.domain.length > 0 ? `, domain="${login.domain.join(' ')}"` : ''}${isStale ? ', stale=true' : ''}`;
    return {
      challenges: offered.map(
        (name) =>
          `Digest realm=${quoted(login.realm)}, qop="auth", algorithm=${NAMES[name]}, nonce="${start}${sign(start)}"${rest}`,
      ),
    };
  }

  const parameters = parseCredentials(request.headers.authorization ?? '');
  if (!parameters) return challenge();
  const {
    uri,
    nonce = '',
    nc = '',
    cnonce,
    qop,
    response = '',
    algorithm: named = 'md5',
  } = Object.fromEntries(parameters);
  const algorithm = offered.find((name) => name === named.toLowerCase());
  if (!algorithm || qop !== 'auth' || !cnonce || !/^[\da-f]{8}$/i.test(nc)) return challenge();
  // For a whole URL, most clients give only its path and query.
  if (uri !== request.target && uri !== request.target.replace(/^\w+:\/\/[^/?]*\/?/, '/'))
    throw new HttpError(400, 'the Digest is for another URI');

  const hashName = algorithm === 'sha-256' ? 'sha256' : 'md5';
  const h = (...parts: string[]): string => hash(hashName, Buffer.from(parts.join(':'), 'latin1'), 'hex');
  const user = userOf(parameters);
  const stored = users.get(user)?.[hashName];
  const key = stored ?? randomBytes(16).toString('hex');
  const proof = (method: string): string =>
    h(algorithm === 'md5-sess' ? h(key, nonce, cnonce) : key, nonce, nc, cnonce, qop, h(method, uri));
  const check = (): boolean =>
    constantTimeEqual(proof(request.method), response.toLowerCase()) && stored !== undefined;
  if (!(await login.attempt(user, check))) return challenge();

  // The password is correct at this point, so `stale=true` lets the browser retry without prompting.
  const [, time = '', random = '', signature = ''] = NONCE.exec(nonce) ?? [];
  const issuedAt = parseInt(time, 16);
  const age = clock.now() - issuedAt;
  if (
    !constantTimeEqual(signature, sign(time + random)) ||
    !(age <= login.nonceLifetime && age > -CLOCK_SLACK)
  )
    return challenge(true);
  if (login.nonceCount && !(await nonces.use({ id: random + nc.toLowerCase(), issuedAt })))
    return challenge(true);
  return {
    user,
    info: `rspauth="${proof('')}", qop=auth, nc=${nc}, cnonce="${cnonce.replace(/["\\]/g, '\\$&')}"`,
  };
}
