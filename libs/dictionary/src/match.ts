// Which URLs are versions of the same file.

/** A placeholder for the part that changes. No path contains NUL, and escaping leaves it unchanged. */
const PLACEHOLDER = '\0';

const VERSION = /(?<![\d.])\d+(\.\d+)+(-(alpha|beta|rc|next|canary)[.-]?\d*)?(?=[-._/]|$)/g;
/** The hashes of webpack and Next.js, in a file name or as a folder. */
const HEX = /(?<=[-._~/])[0-9a-f]{8,}(?=[-._~/])/g;
/** The hashes of Vite and esbuild. Eight letters with no capital or digit among them are more likely a word. */
const BASE64 = /(?<=[-.])(?=[a-z_-]*[A-Z\d])[\w-]{8}(?=(\.[a-z\d]+)+$)/;
const NEXT_BUILD = /(?<=\/_next\/static\/)[\w-]{21}(?=\/)/;

/** The URL pattern for every version of the file at this escaped path. With no fingerprint, it is the path itself. */
export function patternFor(escapedPath: string): string {
  const withoutHex = escapedPath.replace(NEXT_BUILD, PLACEHOLDER).replace(HEX, PLACEHOLDER);
  const name = withoutHex.slice(withoutHex.lastIndexOf('/'));
  const marked = (name.includes(PLACEHOLDER) ? withoutHex : withoutHex.replace(BASE64, PLACEHOLDER)).replace(
    VERSION,
    PLACEHOLDER,
  );
  // Escape URLPattern's syntax. A colon becomes a wildcard too: even escaped, it would end a scheme.
  return marked.replace(/[*+?(){}\\]/g, '\\$&').replace(/[\0:]+/g, '*');
}

/** Whether the pattern fixes only the folder and the extension, and so may match unrelated files. */
export function isTooBroad(pattern: string): boolean {
  return /\/\*(\.\w+)*$/.test(pattern);
}

/** The value of `Use-As-Dictionary`, a structured field. */
export function offerField(pattern: string): string {
  return `match="${pattern.replace(/["\\]/g, '\\$&')}"`;
}
