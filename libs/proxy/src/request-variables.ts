// What a request's variables change in the proxy's settings.
import type { Config } from '@bellows/config';
import { escapeByte } from '@bellows/http';

type Settings = Config['proxy'];
type Variables = ReadonlyMap<string, string>;

const NO_VARIABLES: Variables = new Map();

/** Apache's special variables, and the settings that they stand for. */
const SPECIAL: [name: string, changes: (value: string) => Partial<Settings>][] = [
  ['force-proxy-request-1.0', () => ({ http10: true })],
  ['proxy-nokeepalive', () => ({ keepAlive: false })],
  ['proxy-sendchunks', () => ({ chunkedUploads: true })],
  ['proxy-sendchunked', () => ({ chunkedUploads: true })],
  ['proxy-sendcl', () => ({ chunkedUploads: false })],
  ['proxy-chain-auth', () => ({ chainAuth: true })],
  ['proxy-interim-response', (value) => ({ interim: value.toLowerCase() !== 'suppress' })],
];

/** Replaces each `${NAME}`, by nothing if it is not set. Values are escaped, so none can end a path or a cookie's attribute. */
export function interpolate(text: string, variables: Variables): string {
  return text.replace(/\$\{([^}]+)\}/g, (_, name: string) =>
    (variables.get(name.toLowerCase()) ?? '').replace(/[^\w./:~-]/g, escapeByte),
  );
}

export function settingsFor(settings: Settings, variables = NO_VARIABLES): Settings {
  if (variables.size === 0 && !settings.interpolate) return settings;
  let result = settings;
  for (const [name, changes] of SPECIAL) {
    const value = variables.get(name);
    if (value !== undefined) result = { ...result, ...changes(value) };
  }
  if (!settings.interpolate) return result;
  const fill = (text: string): string => interpolate(text, variables);
  const filled = (pairs: Record<string, string>): Record<string, string> =>
    Object.fromEntries(Object.entries(pairs).map(([from, to]) => [fill(from), fill(to)]));
  const { locations, cookieDomains, cookiePaths } = settings;
  return {
    ...result,
    locations: filled(locations),
    cookieDomains: filled(cookieDomains),
    cookiePaths: filled(cookiePaths),
  };
}
