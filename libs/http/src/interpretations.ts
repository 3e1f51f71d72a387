// The paths that applications may interpret a request's path as. An upstream gets the path as it was sent, so a
// protective rule must be checked against each of them.
import { HttpError } from './http-error.ts';
import { decodeBytes, decodeText, protectSlashes } from './percent.ts';

/** Each costs a pass over the rules. */
const MAX_INTERPRETATIONS = 32;

/** Percent-decodes a path, and also accepts IIS's `%u0041`, overlong UTF-8, and other bytes as Latin-1. */
function decodeLeniently(escaped: string): string {
  return escaped.replace(/%u([\da-f]{4})|%(c[01])%([89ab][\da-f])|(?:%(?!c[01])[\da-f]{2})+/gi, decodeRun);
}

function decodeRun(run: string, unit?: string, lead?: string, tail = ''): string {
  if (unit !== undefined) return String.fromCharCode(parseInt(unit, 16));
  if (lead !== undefined)
    return String.fromCharCode(((parseInt(lead, 16) & 1) << 6) | (parseInt(tail, 16) & 63));
  return run
    .split(/(%25)/)
    .map((part) => (part === '%25' ? '%' : decodeBytes(decodeText(part))))
    .join('');
}

function trimSegment(segment: string): string {
  const name = segment.replace(/\p{Cc}/gu, '').trim();
  let end = name.length;
  while (end > 0 && '. '.includes(name.charAt(end - 1))) end--;
  return end === 0 ? name : name.slice(0, end);
}

/** Transformations that some applications apply to a decoded path. Any subset of them may apply. */
const STEPS: readonly ((path: string) => string)[] = [
  // Servlet containers drop path parameters.
  (path) => path.replace(/;[^/]*/g, ''),
  // Some frameworks decode a path a second time.
  decodeLeniently,
  (path) => path.normalize('NFKC'),
  // Windows, and the WHATWG URL parser.
  (path) => path.replaceAll('\\', '/'),
  // `new URL('//a/b', base)` takes `a` for a host.
  (path) => path.replace(/^\/{2,}[^/]*/, ''),
  // C strings end at NUL, and a path that is parsed again ends at its query.
  (path) => path.replace(/[\0?#].*/s, ''),
  // Routers trim white space, and Windows drops dots from the end of a name.
  (path) => path.split('/').map(trimSegment).join('/'),
];

function normalize(path: string): string {
  const names: string[] = [];
  for (const name of path.split('/')) {
    if (name === '..') names.pop();
    else if (name !== '' && name !== '.') names.push(name);
  }
  return `/${names.join('/')}${names.length > 0 && /\/\.{0,2}$/.test(path) ? '/' : ''}`;
}

/** `escaped` is a path in ASCII. Letter case and the trailing slash are left to the rules' matchers. */
export function interpretationsOf(escaped: string): string[] {
  const decoded = [escaped, protectSlashes(escaped)].map(decodeLeniently);
  const paths = new Set(decoded);
  for (const step of STEPS) {
    for (const path of [...paths]) paths.add(step(path));
    if (paths.size > MAX_INTERPRETATIONS)
      throw new HttpError(400, 'the path has too many possible interpretations');
  }
  return [...new Set([...decoded, ...[...paths].map(normalize)])];
}

/** Whether an application could find a `..` segment in it. */
export function mayClimb(escaped: string): boolean {
  let path = decodeLeniently(escaped);
  return STEPS.some((step) => /\/\.\.(?:\/|$)/.test((path = step(path))));
}
