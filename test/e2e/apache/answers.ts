// What is compared of an answer, and what is left out of every comparison, and why.
import { sha256 } from '@bellows/files';
import { request } from '../../support/client.ts';
import { digest } from '../../support/logins.ts';

const LEFT_OUT = {
  'they belong to the transport': /^(date|connection|keep-alive|transfer-encoding|content-length)$/,
  'Bellows names no software': /^server$/,
  'ranges work on compressed variants too': /^accept-ranges$/,
  'Bellows names every request header that decided the response': /^vary$/,
  'it is checked by the client that logs in': /^authentication-info$/,
};

/** Error pages and redirects that the server writes itself have bodies of its own. */
const isOwnPage = ({ status, body }) => status >= 300 && /^(<!DOCTYPE HTML|\d{3} |$)/.test(body);

function comparable(name, value, { headers }, port) {
  // Tags come from other sources; a lifetime's end moves with the clock; a nonce is random.
  if (name === 'etag') return 'some tag';
  if (name === 'expires') return Math.round((Date.parse(value) - Date.parse(headers.date)) / 10_000);
  if (name === 'www-authenticate')
    return value
      .replace(/nonce="[^"]*"/, 'nonce')
      .split(', ')
      .sort();
  // Bellows redirects to a path, which is right behind any balancer.
  return name === 'location'
    ? value.replace(`http://127.0.0.1:${port}`, '')
    : String(value).replace(/charset=.*/i, (part) => part.toLowerCase());
}

export async function answerTo(line, port) {
  const [start, ...fields] = line.replace(/ # .*/, '').split(' | ');
  const [path, method = 'GET'] = start.split(' ').reverse();
  const headers = Object.fromEntries(fields.map((field) => field.split(/: (.*)/, 2)));
  if (method === 'DIGEST')
    Object.assign(
      headers,
      digest((await request(port, path)).headers['www-authenticate'], 'ada', 'pw', path),
    );
  const response = await request(port, path, headers, { method: method === 'DIGEST' ? 'GET' : method });

  const isOwn = isOwnPage(response);
  // An error is not a version of its document, so Bellows sends no validators with it.
  const skipped = [
    ...Object.values(LEFT_OUT),
    ...(isOwn ? [/^content-type$/] : []),
    ...(response.status >= 400 ? [/^(etag|last-modified)$/] : []),
  ];
  const kept = Object.entries(response.headers).filter(
    ([name]) => !skipped.some((pattern) => pattern.test(name)),
  );
  const text = String(response.body).replaceAll(`:${port}`, ':PORT');
  return {
    status: response.status,
    headers: Object.fromEntries(kept.map(([name, value]) => [name, comparable(name, value, response, port)])),
    body: isOwn ? 'its own page' : text.length > 500 ? sha256(text) : text,
  };
}
