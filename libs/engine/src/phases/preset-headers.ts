import { addVary } from '@bellows/http';
import type { ResponsePhase } from '../pipeline.ts';

/** These describe the bytes that are sent, so only Bellows can set them. */
const FRAMING = ['content-length', 'content-range'];

/** Gives a file the headers that the host application set before it handed the request over. */
export const presetHeaders: ResponsePhase = (site) => {
  if (!site.isMiddleware) return undefined;
  return ({ request }, { status, source, headers }) => {
    if (source !== 'file' || status >= 400) return;
    const skipped = status === 304 ? [...FRAMING, 'content-type', 'content-encoding'] : FRAMING;
    for (const [name, value] of Object.entries(request.presetHeaders ?? {})) {
      const isMultipart = name === 'content-type' && status === 206 && headers['content-range'] === undefined;
      if (name === 'vary') addVary(headers, value);
      else if (!skipped.includes(name) && !isMultipart) headers[name] = value;
    }
  };
};
