// How a site dictionary appears in HTTP (RFC 9842 §2.1, §3).

const PATH = '/_bellows/dictionary/';
const PAGE_TYPE = /^(text\/html|application\/xhtml\+xml)\s*(;|$)/i;

/** A browser prefers a dictionary that names a destination, so scripts and styles keep their own earlier versions. */
export const SITE_OFFER = 'match="/*", match-dest=("document" "frame" "iframe")';

export const isPageType = (type: string | undefined): boolean => PAGE_TYPE.test(type ?? '');

export const linkTo = (hash: string): string => `<${PATH}${hash}>; rel="compression-dictionary"`;

/** The hash of the dictionary that a `Link` field announces. */
export function announcedIn(link: string | undefined): string | undefined {
  return link?.split(/[<>]/).map(dictionaryAt).find(Boolean);
}

/** The hash of the dictionary that this path names. */
export function dictionaryAt(path: string): string | undefined {
  return path.startsWith(PATH) ? /^[0-9a-f]{64}$/.exec(path.slice(PATH.length))?.[0] : undefined;
}
