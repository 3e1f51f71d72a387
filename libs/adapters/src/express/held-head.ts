import type { ServerResponse } from 'node:http';
import { override } from '../host/override.ts';

const HEADER_METHODS = ['setHeader', 'appendHeader', 'removeHeader'] as const;

/**
 * While a head is held back, the application must see the response as Node shows it once the head is written.
 * Returns the function that undoes this, for when the head is really written.
 */
export function showHeadAsSent(response: ServerResponse, onTrailers: () => void): () => void {
  // An HTTP/2 response warns when its status message is touched.
  const hasMessage = response.req.httpVersionMajor < 2;
  const message = hasMessage ? response.statusMessage : '';
  const addTrailers = response.addTrailers.bind(response);
  const replacements: Record<string, unknown> = {
    headersSent: true,
    ...Object.fromEntries(HEADER_METHODS.map((name) => [name, refuse])),
    addTrailers: (trailers: Parameters<typeof addTrailers>[0]) => (onTrailers(), addTrailers(trailers)),
  };
  const undo = Object.entries(replacements).map(([name, value]) => override(response, name, value));
  return () => {
    for (const step of undo) step();
    if (hasMessage) response.statusMessage = message;
  };
}

function refuse(): never {
  throw Object.assign(new Error('Cannot set headers after they are sent to the client'), {
    code: 'ERR_HTTP_HEADERS_SENT',
  });
}
