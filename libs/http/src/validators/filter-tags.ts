// An upstream does not know that its bodies are filtered. Each ETag therefore gets the filters' fingerprint (`mark`),
// and only an ETag with the current fingerprint can get a 304.
import type { Request } from '../request.ts';
import { entityTags } from './compare.ts';

export function markTag(etag: string, mark: string): string {
  return etag.replace(/"$/, `~${mark}"`);
}

export function unmarkConditions(request: Request, mark: string): void {
  const headers = { ...request.headers };
  const end = `~${mark}"`;
  const held = headers['if-none-match'];
  if (held !== undefined && held !== '*')
    headers['if-none-match'] =
      entityTags(held)
        .filter((tag) => tag.endsWith(end))
        .join(', ') || undefined;
  for (const name of ['if-none-match', 'if-match', 'if-range'])
    headers[name] = headers[name]?.replaceAll(end, '"');
  delete headers['if-modified-since'];
  request.headers = headers;
}
