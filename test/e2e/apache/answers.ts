// What is compared of an answer, and what is left out of every comparison, and why.
import { expect } from 'chai';
import { sha256 } from '@bellows/files';
import { request } from '../../support/client.ts';
import { digest } from '../../support/logins.ts';
import { REASONS } from './reasons.ts';

const LEFT_OUT = {
  'they belong to the transport': /^(date|connection|keep-alive|transfer-encoding|content-length)$/,
  'Bellows names no software': /^server$/,
  'ranges work on compressed variants too': /^accept-ranges$/,
  'Bellows names every request header that decided the response': /^vary$/,
  'only Apache has transparent negotiation': /^(tcn|alternates)$/,
  'it is checked by the client that logs in': /^authentication-info$/,
};

const VARIABLES_LEFT_OUT = {
  'they differ for each request': /^(REMOTE_PORT|REQUEST_TIME.*)$/,
  'they describe the server itself': /^(SERVER_(SOFTWARE|SIGNATURE)|PATH|(REDIRECT_)*proxy-nokeepalive)$/,
  'Bellows looks up no host names': /^REMOTE_HOST$/,
  'they belong to the connection': /^HTTP_(CONNECTION|TRANSFER_ENCODING)$/,
  'Apache rewrites it as a URL, and often gives "redirect:" and a path': /^PATH_TRANSLATED$/,
  "it holds the text of Apache's own error page": /^REDIRECT_ERROR_NOTES$/,
};

/** A script that answers with what PHP sees. */
export const PROBE =
  '<?php header("X-Probe: 1"); $body = md5(file_get_contents("php://input")); echo json_encode(array_map("utf8", $_SERVER + compact("body"))); function utf8($text) { return preg_replace_callback("/[\\x80-\\xff]/", fn ($byte) => "<" . bin2hex($byte[0]) . ">", "$text"); }';

function variablesIn(text) {
  const seen = JSON.parse(text);
  // Apache keeps a trailing slash that an Alias was written with.
  seen.CONTEXT_DOCUMENT_ROOT = seen.CONTEXT_DOCUMENT_ROOT.replace(/\/$/, '');
  return Object.fromEntries(
    Object.entries(seen).filter(
      ([name]) => !Object.values(VARIABLES_LEFT_OUT).some((pattern) => pattern.test(name)),
    ),
  );
}

/** Error pages and redirects that the server writes itself have bodies of its own. */
const isOwnPage = ({ status, body }) =>
  status >= 300
    ? /^(<!DOCTYPE HTML|\d{3} |File not found|Access denied|$)/.test(body)
    : /^(200 OK\n|<!DOCTYPE HTML.*\n.*\n<title>200 OK)/.test(body);

function comparable(name, value, { headers, status }, origin) {
  // The text of an ErrorDocument is in UTF-8, which Apache labels as ISO-8859-1.
  if (name === 'content-type' && status >= 400) return value.replace(/;.*/, '');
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
    ? value.replace(origin, '')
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
  const { Body: body, ...fieldsOnly } = headers;
  const response = await request(port, path, fieldsOnly, {
    method: method === 'DIGEST' ? 'GET' : method,
    body,
  });
  const origin = `http://${headers.Host ?? `127.0.0.1:${port}`}`;

  const isOwn = isOwnPage(response);
  // An error is not a version of its document, so Bellows sends no validators with it.
  const skipped = [
    ...Object.values(LEFT_OUT),
    ...(isOwn || response.status === 204 ? [/^content-type$/] : []),
    ...(response.status >= 400 ? [/^(etag|last-modified)$/] : []),
  ];
  const kept = Object.entries(response.headers).filter(
    ([name]) => !skipped.some((pattern) => pattern.test(name)),
  );
  const text = String(response.body).replace(new RegExp(`(?<=[:"])${port}\\b`, 'g'), 'PORT');
  return {
    status: response.status,
    headers: Object.fromEntries(
      kept.map(([name, value]) => [name, comparable(name, value, response, origin)]),
    ),
    body: isOwn
      ? 'its own page'
      : response.headers['x-probe'] && text
        ? variablesIn(text)
        : text.length > 500
          ? sha256(text)
          : text,
  };
}

function differencesOf(ours, theirs, where) {
  if (typeof ours !== 'object' || typeof theirs !== 'object')
    return ours === theirs
      ? []
      : [`${where}: ${JSON.stringify(ours)}, but Apache has ${JSON.stringify(theirs)}`];
  return Object.keys({ ...ours, ...theirs }).flatMap((key) =>
    differencesOf(ours[key], theirs[key], `${where} ${key}`),
  );
}

/** `ports` are those of Apache, of Bellows, and of Bellows after `import`. Every difference is reported at once. */
export async function expectAlike(ports, lines, answer = answerTo) {
  const differences = [];
  for (const line of lines) {
    const [theirs, direct, viaImport] = await Promise.all(ports.map((port) => answer(line, port)));
    const reason = / # (.*)/.exec(line)?.[1];
    expect(viaImport, `${line}, after import`).to.deep.equal(direct);
    if (reason !== undefined)
      expect(direct, `${line}: ${REASONS[reason].toString()}`).not.to.deep.equal(theirs);
    else differences.push(...differencesOf(direct, theirs, line));
  }
  expect(differences).to.deep.equal([]);
}
