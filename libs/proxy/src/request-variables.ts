// What a request's variables change in the proxy's settings.
import type { Config } from '@bellows/config';

type Settings = Config['proxy'];
type Variables = ReadonlyMap<string, string>;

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

/** Replaces each `${NAME}`. A variable that is not set is empty. */
export function interpolate(text: string, variables: Variables, escape: (value: string) => string): string {
  return text.replace(/\$\{([^}]+)\}/g, (_, name: string) => escape(variables.get(name.toLowerCase()) ?? ''));
}

export function settingsFor(settings: Settings, variables: Variables | undefined): Settings {
  if (!variables?.size) return settings;
  let result = settings;
  for (const [name, changes] of SPECIAL) {
    const value = variables.get(name);
    if (value !== undefined) result = { ...result, ...changes(value) };
  }
  if (!settings.interpolate) return result;
  // A value must not add a cookie attribute, or end a URL's path.
  const fill = (text: string): string =>
    interpolate(text, variables, (value) => value.replace(/[^\w./:~-]/g, (byte) => encodeURIComponent(byte)));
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
