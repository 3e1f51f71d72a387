// What Bellows may change, by the names in the table in docs/proxy.md. Each function takes what was seen directly
// and what was seen through Bellows, and takes its own change out of the comparison. What is left must be equal.
import { expect } from 'chai';
import { decode } from '../support/data.ts';
import { valueOf, valuesOf } from '../support/wire.ts';

function drop(message, names) {
  if (message?.fields) message.fields = message.fields.filter(([name]) => !names.test(name));
}

function edit(message, names, change) {
  if (message?.fields)
    message.fields = message.fields.map(([name, value]) => [name, names.test(name) ? change(value) : value]);
}

function join(message, name, separator = ', ') {
  const value = message?.fields && valuesOf(message.fields, name);
  if (!value?.length) return;
  drop(message, new RegExp(`^${name}$`, 'i'));
  message.fields.push([name, value.join(separator)]);
}

/** Bellows answered by itself with `status`, so nothing is left to compare. */
function refused({ direct, proxied }, status, parts = ['request', 'response']) {
  expect(proxied.response).to.include({ status, isComplete: true });
  expect(valueOf(proxied.response.fields, 'via')).to.equal(undefined);
  for (const part of parts) direct[part] = proxied[part] = undefined;
}

const messagesOf = ({ request, response }) => [request, response, ...(response?.interim ?? [])];
const hasBody = ({ request, response }) => request.method !== 'HEAD' && ![204, 304].includes(response.status);

/** In the order that they are applied. */
export const CHANGES = {
  'Refused targets'(run) {
    const names = run.given.request.target.replace(/\?.*/s, '').replace(/%2e/gi, '.');
    const isDoubtful = /(\/|%2f)\.\.?(;|%2f)|%2f\.\.?(\/|$)|(\/|%2f|%5c|\\)\.\./i.test(names);
    if (isDoubtful && !run.proxied.request) refused(run, 400);
  },
  'Dot segments'({ direct: { request } }) {
    if (!request) return;
    const [, path, query] = /^([^?]*)(.*)$/s.exec(request.target);
    const kept = [];
    for (const [index, segment] of path.split('/').entries()) {
      const dots = /^(\.|%2e)(\.|%2e)?$/i.exec(segment);
      if (dots?.[2]) kept.pop();
      if (!dots) kept.push(segment);
      else if (index === path.split('/').length - 1) kept.push('');
    }
    request.target = kept.join('/') + query;
  },
  'Early responses'({ given, direct, proxied }) {
    if (given.response.isEarly)
      for (const { request } of [direct, proxied])
        Object.assign(request ?? {}, { body: '', trailers: [], isComplete: true });
  },
  'Malformed responses'(run) {
    const { response } = run.direct;
    if (response?.status === undefined) return;
    const codings = valueOf(response.fields, 'transfer-encoding');
    const lengths = new Set(valuesOf(response.fields, 'content-length'));
    const isAmbiguous =
      codings !== undefined &&
      (codings !== 'chunked' || lengths.size > 0) &&
      hasBody({ ...run.given, response });
    if (lengths.size > 1 || isAmbiguous || response.status > 599) refused(run, 502, ['response']);
  },
  'Broken responses'(run) {
    const [theirs, ours] = [run.direct.response, run.proxied.response];
    if (!theirs || theirs.isComplete) return;
    const isRefusedUpload =
      run.given.response.isEarly && run.given.request.framing !== 'none' && theirs.status >= 400;
    const isEnded =
      theirs.status === 205 || (isRefusedUpload && !/length|chunked/i.test(String(theirs.fields)));
    if (ours.isComplete && !(isEnded && ours.status === theirs.status))
      return refused(run, 502, ['response']);
    run.direct.response = run.proxied.response = undefined;
  },
  Expect({ direct, proxied }) {
    drop(direct.request, /^expect$/i);
    for (const { response } of [direct, proxied])
      if (response) response.interim = response.interim.filter(({ status }) => status !== 100);
  },
  'Hop-by-hop fields'({ direct, proxied }) {
    for (const message of messagesOf(direct))
      drop(message, /^(connection|keep-alive|te|proxy-authorization)$/i);
    for (const message of messagesOf(proxied)) drop(message, /^connection$/i);
  },
  'Withheld fields'({ direct }) {
    drop(direct.request, /^(proxy|x-sendfile)$/i);
    drop(direct.response, /^x-sendfile$/i);
  },
  'Forwarding fields'({ direct, proxied, protocol }) {
    if (!direct.request) return;
    drop(direct.request, /^(x-forwarded-for|forwarded)$/i);
    expect(valueOf(proxied.request.fields, 'x-forwarded-for')).to.equal('127.0.0.1');
    drop(proxied.request, /^x-forwarded-(for|host|proto|port)$/i);
    for (const [part, version] of [
      ['request', protocol.slice(5)],
      ['response', '1.1'],
    ]) {
      direct[part]?.fields.push(['via', `${version} bellows`]);
      for (const side of [direct, proxied]) join(side[part], 'via');
    }
  },
  Compression({ given, direct, proxied }) {
    for (const { request } of [direct, proxied]) drop(request, /^accept-encoding$/i);
    const [theirs, ours] = [direct.response, proxied.response];
    if (!ours) return;
    if (/Accept-Encoding$/.test(valueOf(ours.fields, 'vary'))) {
      theirs.fields.push(['vary', 'Accept-Encoding']);
      for (const response of [theirs, ours]) join(response, 'vary');
    }
    const coding = valueOf(ours.fields, 'content-encoding');
    if (coding === undefined) return;
    expect(valueOf(given.request.fields, 'accept-encoding')).to.include(coding);
    expect(valueOf(theirs.fields, 'cache-control')).to.equal(undefined);
    if (ours.body !== '') ours.body = decode(Buffer.from(ours.body, 'latin1'), coding).toString('latin1');
    drop(ours, /^content-(encoding|length)$/i);
    drop(theirs, /^(accept-ranges|content-length)$/i);
    const [tag] = valuesOf(theirs.fields, 'etag');
    if (tag?.startsWith('"')) keepOne(theirs, 'etag', `W/${tag.slice(0, -1)}~${coding}"`);
  },
  Framing({ given, direct, proxied }) {
    for (const { request, response } of [direct, proxied]) {
      drop(request, /^(transfer-encoding|content-length)$/i);
      drop(response, /^transfer-encoding$/i);
      if (!response) continue;
      // Without a body, the length is information, and must arrive.
      if (hasBody({ ...given, response }) || response.status === 204) drop(response, /^content-length$/i);
      else keepOne(response, 'content-length');
      if (direct.response.trailers.length === 0) drop(response, /^trailer$/i);
    }
    if (direct.response?.status === 205) {
      direct.response.trailers = [];
      drop(direct.response, /^trailer$/i);
      for (const { response } of [direct, proxied]) drop(response, /^content-length$/i);
    }
  },
  Cookies({ direct, proxied }) {
    for (const { request } of [direct, proxied]) join(request, 'cookie', '; ');
  },
  'Own addresses'({ direct: { response }, origin }) {
    for (const name of ['location', 'refresh']) {
      const [first] = valuesOf(response?.fields ?? [], name);
      if (first?.includes(origin)) keepOne(response, name, first.replace(origin, ''));
    }
  },
  'Control characters'({ direct }) {
    edit(direct.response, /^x-control$/i, (value) => value.replace('\x01', ' '));
  },
  Date({ direct, proxied }) {
    if (direct.response && valueOf(direct.response.fields, 'date') === undefined)
      drop(proxied.response, /^date$/i);
  },
  'Letter case and order'({ direct, proxied }) {
    for (const message of [...messagesOf(direct), ...messagesOf(proxied)]) {
      if (!message) continue;
      const first = (name) => message.fields.find(([each]) => each.toLowerCase() === name.toLowerCase())[0];
      // The order of one field's lines counts, and the spelling of its first.
      message.fields = message.fields.map(([name, value]) => [first(name), value]);
      message.fields.sort(([a], [b]) => a.toLowerCase().localeCompare(b.toLowerCase()));
    }
    for (const { response } of [direct, proxied])
      for (const head of response?.interim ?? []) delete head.reason;
  },
  'HTTP/2'({ direct, proxied, protocol }) {
    if (protocol !== 'HTTP/2') return;
    delete direct.response?.reason;
    for (const name of ['content-type', 'etag', 'date', 'location']) keepOne(direct.response, name);
    const languages = valuesOf(direct.response?.fields ?? [], 'content-language');
    keepOne(direct.response, 'content-language', languages.filter(Boolean).join(', '));
    for (const message of [...messagesOf(direct), ...messagesOf(proxied)])
      if (message)
        message.fields = message.fields
          .map(([name, value]) => [name.toLowerCase(), value])
          .sort(([a], [b]) => a.localeCompare(b));
  },
};

/** Leaves the first line of a field, with `value` if one is given. */
function keepOne(message, name, value) {
  const first = message?.fields.find(([each]) => each.toLowerCase() === name);
  if (!first) return;
  drop(message, new RegExp(`^${name}$`, 'i'));
  message.fields.push([first[0], value ?? first[1]]);
}
