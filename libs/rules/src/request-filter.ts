// Applies `requestFiltering`. The settings' texts are in lower case, and so is all that they are compared with.
import type { Config } from '@bellows/config';
import { asText, decodeBytes, HttpError, withoutQuery, type Request, type Target } from '@bellows/http';
import { ownHeader } from './condition-context.ts';

type Settings = Config['requestFiltering'];

const ESCAPE = /%([\da-f]{2}|u[\da-f]{4})/i;

const unescaped = (text: string): string => Buffer.from(decodeBytes(text), 'latin1').toString();

const holdsAny = (texts: readonly string[], sequences: readonly string[]): boolean =>
  texts.some((text) => sequences.some((sequence) => text.includes(sequence)));

function hasExtension(path: string, extensions: readonly string[]): boolean {
  const name = path.slice(path.lastIndexOf('/') + 1);
  return name.includes('.') ? extensions.some((each) => name.endsWith(each)) : extensions.includes('.');
}

export class RequestFilter {
  readonly #settings: Settings;

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  /** Whether nothing may be served from this unescaped URL path, whatever the request. */
  hides(given: string): boolean {
    const { hiddenSegments, deniedExtensions, allowedExtensions, deniedInPath, allowedPaths, nonAscii } =
      this.#settings;
    const path = given.toLowerCase();
    return (
      path.split('/').some((name) => hiddenSegments.includes(name)) ||
      hasExtension(path, deniedExtensions) ||
      (allowedExtensions !== undefined && !hasExtension(path, allowedExtensions)) ||
      (holdsAny([path], deniedInPath) && !allowedPaths.includes(path)) ||
      (!nonAscii && /[^ -~]/.test(given))
    );
  }

  /** Judges the request as the client sent it. Throws an `HttpError` that does not say which test failed. */
  check(request: Request, target: Target): void {
    if (this.#refusesMethod(request) || this.#refusesPath(request, target) || this.#refusesQuery(target))
      throw new HttpError(404);
    for (const [name, most] of Object.entries(this.#settings.maxHeaders))
      if ((ownHeader(request.headers, name)?.length ?? 0) > most) throw new HttpError(431);
    if (this.#settings.scans.some((scan) => this.#finds(scan, request, target))) throw new HttpError(404);
  }

  #refusesMethod({ method }: Request): boolean {
    const { deniedMethods, allowedMethods } = this.#settings;
    return deniedMethods.includes(method.toUpperCase()) || allowedMethods?.includes(method) === false;
  }

  #refusesPath(request: Request, { path, escaped }: Target): boolean {
    const { maxPath, doubleEscaping, nonAscii, deniedInPath, allowedPaths } = this.#settings;
    const sent = withoutQuery(request.target).replace(/^\w+:\/\/[^/]*/, '');
    return (
      sent.length > maxPath ||
      (!doubleEscaping && ESCAPE.test(decodeBytes(escaped))) ||
      (!nonAscii && /%[89a-f]/i.test(escaped)) ||
      this.hides(path) ||
      (holdsAny([sent.toLowerCase(), unescaped(sent).toLowerCase()], deniedInPath) &&
        !allowedPaths.includes(path.toLowerCase()))
    );
  }

  #refusesQuery({ query }: Target): boolean {
    const { maxQuery, deniedInQuery, allowedQueries } = this.#settings;
    if (query.length - 1 > maxQuery) return true;
    if (deniedInQuery.length === 0) return false;
    const readings = this.#readingsOf(query);
    return holdsAny(readings, deniedInQuery) && !readings.some((each) => allowedQueries.includes(each));
  }

  #readingsOf(query: string): string[] {
    const sent = query.slice(1);
    const others = this.#settings.unescapeQuery ? [sent, sent.replaceAll('+', ' ')].map(unescaped) : [];
    return [sent, ...others].map((text) => text.toLowerCase());
  }

  #finds(scan: Settings['scans'][number], { headers }: Request, target: Target): boolean {
    const path = target.path.toLowerCase();
    if (scan.extensions && !hasExtension(path, scan.extensions)) return false;
    const names = scan.headers.includes('*') ? Object.keys(headers) : scan.headers;
    return holdsAny(
      [
        ...(scan.path ? [path, target.sent.toLowerCase()] : []),
        ...(scan.query ? this.#readingsOf(target.query) : []),
        ...names.map((name) => asText(ownHeader(headers, name) ?? '').toLowerCase()),
      ],
      scan.deny,
    );
  }
}
