import { join } from 'node:path';
import { folder } from '../support/folder.ts';

const trail = (value) => ({ headers: [{ append: 'X-Trail', value }] });
const named = (word) => folder({ 'index.html': word });

/** The one configuration that rules.test.ts serves. */
export function settingsFor({ root, app, securePort, shop, other }) {
  return {
    ...trail('top'),
    server: 'Example',
    limits: { fields: 20, fieldSize: 1000, requestsPerConnection: 2 },
    routes: [{ prefix: '/app', to: app.url }],
    aliases: [
      { pattern: '^/img(.*)$', to: `${root}/d/$1` },
      { prefix: '/one', to: join(root, 'a.css') },
    ],
    redirects: [
      { prefix: '/go/', to: 'https://else.test' },
      { pattern: '^/re(.*)', to: '/$1', status: 308 },
    ],
    errorDocuments: { 404: '/oops.html', 405: 'https://else.test/no', 413: '/missing.html' },
    variables: [
      { when: { header: 'User-Agent', matches: '^Old' }, set: ['gzip-only-text/html'] },
      {
        when: {
          all: [
            { request: 'address', equals: '127.0.0.1' },
            { request: 'path', matches: '^/app/v/(.*)' },
          ],
        },
        set: { tail: '$1', gone: 1 },
      },
      { when: { request: 'method', equals: 'GET' }, unset: ['gone'] },
    ],
    sites: [
      { names: ['shop.test', '*.shop.test'], root: named('shop'), ...trail('site') },
      {
        names: 'shop.test',
        port: securePort,
        root: named('secure'),
        tls: { cert: shop.cert, key: shop.key },
      },
      {
        names: 'other.test',
        port: securePort,
        root: named('other'),
        tls: { cert: other.cert, key: other.key },
      },
    ],
    rules: [
      { path: '/d', ...trail('path') },
      { file: 'f.*', ...trail('file') },
      { directory: join(root, 'd/*'), ...trail('deep') },
      { directory: join(root, 'd'), ...trail('shallow') },
      { pattern: '^/d/', methods: ['POST'], ...trail('post') },
      { pattern: '^/(a+)+$', ...trail('runaway') },
      {
        path: '/core',
        static: {
          defaultType: 'text/plain',
          charset: 'off',
          defaultCharset: 'latin1',
          pathInfo: true,
          encodings: { gz: 'gzip' },
        },
        digest: { sha256: 'always', md5: 'requested' },
      },
      { path: '/meta', static: { etag: 'metadata', forceType: 'text/x-forced' } },
      { path: '/none', static: { etag: 'none' } },
      { path: '/list', static: { listing: 'on' } },
      { file: 'secret.txt', require: 'none' },
      { path: '/exp', expires: { default: '1h', types: { 'text/css': '1 month' } } },
      { path: '/app/small', limits: { body: 10 } },
      {
        path: '/app',
        requestHeaders: [
          { set: 'X-Tail', value: '%{tail}e|%{gone}e' },
          { unset: 'X-Drop' },
          { edit: 'Cookie', matches: 'a=(\\d)', value: 'b=$1' },
          { set: 'X-Forwarded-Proto', value: 'https' },
        ],
        headers: [
          { add: 'X-Two', value: 'b' },
          { merge: 'Cache-Control', value: 'public' },
          { merge: 'Cache-Control', value: 'no-cache' },
          { setIfEmpty: 'X-Two', value: 'never' },
          { unset: 'X-Powered-By' },
          { echo: '^x-echo' },
          { editAll: 'X-Words', matches: 'o', value: '0' },
          { set: 'X-Time', value: '%t %D 100%% %{tail}e' },
          { set: 'X-Failed', value: 'yes', when: { status: '5xx' } },
          { set: 'X-Always', value: 'yes', always: true },
        ],
      },
    ],
  };
}
