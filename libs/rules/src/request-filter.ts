// Applies `requestFiltering`. The settings' texts are in lower case, and so is all that they are compared with.
import type { Config } from '@bellows/config';
import { asText, decodeBytes, withoutQuery, type Request, type Target } from '@bellows/http';
import { ownHeader } from './condition-context.ts';

type Settings = Config['requestFiltering'];
type FilterKey = keyof Settings;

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

  /** The setting that keeps anything from being served from this unescaped URL path, whatever the request. */
  hides(given: string): FilterKey | undefined {
    const { hiddenSegments, deniedExtensions, allowedExtensions, deniedInPath, allowedPaths, nonAscii } =
      this.#settings;
    const path = given.toLowerCase();
    if (path.split('/').some((name) => hiddenSegments.includes(name))) return 'hiddenSegments';
    if (hasExtension(path, deniedExtensions)) return 'deniedExtensions';
    if (allowedExtensions && !hasExtension(path, allowedExtensions)) return 'allowedExtensions';
    if (holdsAny([path], deniedInPath) && !allowedPaths.includes(path)) return 'deniedInPath';
    return !nonAscii && /[^ -~]/.test(given) ? 'nonAscii' : undefined;
  }

  /** The setting that refuses the request as the client sent it. */
  refuses(request: Request, target: Target): FilterKey | undefined {
    const { maxHeaders, scans } = this.#settings;
    const key =
      this.#refusesMethod(request) ?? this.#refusesPath(request, target) ?? this.#refusesQuery(target);
    if (key) return key;
    for (const [name, most] of Object.entries(maxHeaders))
      if ((ownHeader(request.headers, name)?.length ?? 0) > most) return 'maxHeaders';
    return scans.some((scan) => this.#finds(scan, request, target)) ? 'scans' : undefined;
  }

  #refusesMethod({ method }: Request): FilterKey | undefined {
    const { deniedMethods, allowedMethods } = this.#settings;
    if (deniedMethods.includes(method.toUpperCase())) return 'deniedMethods';
    return allowedMethods?.includes(method) === false ? 'allowedMethods' : undefined;
  }

  #refusesPath(request: Request, { path, escaped }: Target): FilterKey | undefined {
    const { maxPath, doubleEscaping, nonAscii, deniedInPath, allowedPaths } = this.#settings;
    const sent = withoutQuery(request.target).replace(/^\w+:\/\/[^/]*/, '');
    if (sent.length > maxPath) return 'maxPath';
    if (!doubleEscaping && ESCAPE.test(decodeBytes(escaped))) return 'doubleEscaping';
    if (!nonAscii && /%[89a-f]/i.test(escaped)) return 'nonAscii';
    const isDenied =
      holdsAny([sent.toLowerCase(), unescaped(sent).toLowerCase()], deniedInPath) &&
      !allowedPaths.includes(path.toLowerCase());
    return isDenied ? 'deniedInPath' : this.hides(path);
  }

  #refusesQuery({ query }: Target): FilterKey | undefined {
    const { maxQuery, deniedInQuery, allowedQueries } = this.#settings;
    if (query.length - 1 > maxQuery) return 'maxQuery';
    if (deniedInQuery.length === 0) return undefined;
    const readings = this.#readingsOf(query);
    const isDenied =
      holdsAny(readings, deniedInQuery) && !readings.some((each) => allowedQueries.includes(each));
    return isDenied ? 'deniedInQuery' : undefined;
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
