import { expect } from 'chai';
import { isShareable } from './shareable.ts';

const judge = (requestHeaders, headers, { source = 'upstream', status = 200, ...request } = {}) =>
  isShareable({ method: 'GET', headers: requestHeaders, ...request }, { status, headers, source });
const control = (value, more) => ({ 'cache-control': value, ...more });

describe('whether a response is shareable', () => {
  for (const [name, ...args] of [
    ['an anonymous response', { 'user-agent': 'a' }, { vary: 'User-Agent, Cookie' }],
    ['a public one to a request with a cookie', { cookie: 'a=1' }, control('public')],
    ['a file to a request with a cookie', { cookie: 'a=1' }, control('no-cache'), { source: 'file' }],
    ['one with a shared lifetime', { cookie: 'a=1' }, control('s-maxage=60')],
    ['an ordinary query', {}, {}, { target: '/?author=a&keyword=b&design=c' }],
    ['a named file with a lifetime', {}, control('max-age=60', { 'x-sendfile': 'a' })],
  ])
    it(`says yes for ${name}`, () => expect(judge(...args)).to.equal(true));

  for (const [name, ...args] of [
    ['a request with a cookie', { cookie: 'a=1' }, control('max-age=600')],
    ['a request with a key', { 'x-api-key': 'a' }, {}],
    ['a public one that varies on its cookie', { cookie: 'a=1' }, control('public', { vary: 'cookie' })],
    ['a public one to an authorised request', { authorization: 'Bearer a' }, control('public')],
    ["a login proxy's header", { 'x-ms-client-principal': 'a' }, control('max-age=600')],
    ['a token in the query', {}, control('max-age=600'), { target: '/a?v=1&access_token=b' }],
    ['a signed URL', {}, control('max-age=600'), { target: '/a?X-Amz-Signature=b' }],
    ['a lifetime for browsers alone', { cookie: 'a=1' }, control('max-age=600, s-maxage=0')],
    ["one that varies on the client's address", {}, control('public', { vary: 'X-Forwarded-For' })],
    ['Vary: *', {}, { vary: '*' }],
    ['a private field', {}, control('public, private="x-user"')],
    ['a CDN that is told no-store', {}, { 'cdn-cache-control': 'no-store' }],
    ['a named file with no lifetime', {}, control('no-cache', { 'x-sendfile': 'a' })],
    ['a protected file', {}, control('public'), { source: 'file', isPrivate: true }],
    ['a file that a rule makes private', {}, {}, { source: 'file', finalHeaders: () => control('private') }],
    ['an error', {}, control('public'), { status: 404 }],
  ])
    it(`says no for ${name}`, () => expect(judge(...args)).to.equal(false));
});
