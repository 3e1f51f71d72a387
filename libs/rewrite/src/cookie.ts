import { escapeByte } from '@bellows/http';

const isYes = (word: string | undefined, name: string): boolean =>
  ['1', 'true', name].includes(word?.toLowerCase() ?? '');

/** The `Set-Cookie` line for `NAME:VALUE:DOMAIN[:MINUTES:PATH:SECURE:HTTPONLY:SAMESITE]`. A leading `;` is the separator. */
export function formatCookie(fields: string, now: number): string | undefined {
  const [name, value, domain, minutes = '', path = '/', secure, httpOnly, sameSite = '0'] = fields
    .split(fields.startsWith(';') ? ';' : ':')
    .filter(Boolean)
    .map((field) => field.replace(/[^ -~]|;/g, escapeByte));
  if (domain === undefined) return undefined;
  const lifetime = parseInt(minutes, 10) * 60_000;
  const expires = lifetime && new Date(now + lifetime).toUTCString().replace(/ (\w{3}) /, '-$1-');
  return [
    `${name}=${value}; path=${path}; domain=${domain}`,
    expires && `expires=${expires}`,
    isYes(secure, 'secure') && 'secure',
    isYes(httpOnly, 'httponly') && 'HttpOnly',
    !/^(0|false)$/i.test(sameSite) && `SameSite=${sameSite}`,
  ]
    .filter(Boolean)
    .join('; ');
}
