import { existsSync } from 'node:fs';
import { UserError } from '@bellows/config';
import { translateInterpolation } from '../syntax/expression.ts';
import { refuseScriptType } from './content.ts';
import { choice, duration, isOn, shared, simple, SOME, wholeNumber, type Directive } from './directive.ts';
import { isPhp } from './handlers.ts';
import { serverState } from './ports.ts';

const offIfZero = (word: string): number | string => wholeNumber(word) || 'off';

export const CORE: Directive[] = [
  {
    names: 'DocumentRoot',
    context: 'server',
    note: "`root`. A virtual host's may be missing, with a notice.",
    read([word], section) {
      const root = section.path(word);
      section.set('root', root);
      if (section.kind !== 'host' || existsSync(root)) return;
      // One site's missing folder does not keep Apache from serving the others.
      section.set('rootMayBeMissing', true);
      section.notice(`${root} does not exist, so the site's files get 404`);
    },
  },
  simple('VirtualDocumentRoot', 'root', 'server', (path, section) => {
    if (path.includes('%'))
      throw new UserError('a root cannot depend on the host name. Use a <VirtualHost> for each site');
    return section.path(path);
  }),
  { ...simple('ServerAdmin', 'identity.admin', 'server'), count: SOME },
  simple('UseCanonicalName', 'identity.canonical', undefined, (word, section) => {
    if (section.kind === 'rule') section.notice('has an effect only for a whole site');
    return choice(word, 'on', 'off', 'dns') === 'on';
  }),
  {
    names: 'ServerName ServerAlias',
    context: 'server',
    count: SOME,
    note: "A site's `names`, and `identity.name`",
    read(args, section, name) {
      const names = args.map((each) => each.replace(/^\w+:\/\/|:\d+$/g, ''));
      const own = args[0].replace(/^\w+:\/\/|\/$/g, '');
      if (name === 'servername' && /^[\w.:[\]-]+$/.test(own)) section.set('identity.name', own);
      section.state(serverState).names[name === 'servername' ? 'unshift' : 'push'](...names);
    },
  },
  {
    names: 'ErrorDocument',
    context: 'fileinfo',
    count: [2, 2],
    note: '`errorDocuments`. The one for 503 also serves 502, unless its section has one for that.',
    read([status, text], section) {
      const document = text?.includes('%{') ? { expr: translateInterpolation(text, section) } : text;
      section.set('errorDocuments', document, status);
      // An upstream that is down gives 503 in Apache and 502 here, and the page is meant for that case.
      if (status === '503' && section.get('errorDocuments.502') === undefined)
        section.set('errorDocuments', document, '502');
    },
  },
  {
    names: 'ForceType',
    context: 'fileinfo',
    note: "`static.forceType`. PHP's type is `cgi.handler`.",
    read: ([type], section) =>
      isPhp(type)
        ? section.set('cgi.handler', 'php')
        : section.set('static.forceType', refuseScriptType(type)),
  },
  simple('DefaultType', 'static.defaultType', 'fileinfo', refuseScriptType),
  simple('AddDefaultCharset', 'static.defaultCharset', 'fileinfo', (word) =>
    /^on$/i.test(word) ? 'iso-8859-1' : word,
  ),
  {
    ...simple('FileETag', 'static.etag', 'fileinfo', (word) =>
      /^none$/i.test(word) ? 'none' : /^digest$/i.test(word) ? 'content' : 'metadata',
    ),
    count: SOME,
  },
  simple('ContentDigest', 'digest.md5', 'options', (word) => (isOn(word) ? 'always' : 'off')),
  {
    names: 'AcceptPathInfo',
    context: 'fileinfo',
    note: '`static.pathInfo`, `cgi.pathInfo`',
    read([word], section) {
      section.set('static.pathInfo', choice(word, 'on', 'off', 'default') === 'on');
      section.set('cgi.pathInfo', word.toLowerCase() !== 'off');
    },
  },
  simple(
    'AllowEncodedSlashes',
    'encodedSlashes',
    'server',
    (word) => ({ on: 'decode', off: 'refuse', nodecode: 'keep' })[choice(word, 'on', 'off', 'nodecode')],
  ),
  simple('MergeSlashes', 'proxy.mergeSlashes', 'server', isOn),
  simple('LimitRequestBody', 'limits.body', 'all', offIfZero),
  shared('LimitRequestLine', 'limits.url', wholeNumber),
  shared('LimitRequestFields', 'limits.fields', (word) => Math.min(1999, wholeNumber(word) || 1999)),
  shared('LimitRequestFieldSize', 'limits.fieldSize', wholeNumber),
  shared('MaxRanges', 'limits.ranges', (word, section) => {
    if (/^none$/i.test(word)) section.notice('a single range is always served');
    const named = { default: 200, unlimited: 1000, none: 1 };
    return /^\d+$/.test(word)
      ? Math.min(1000, Number(word))
      : named[choice(word, 'default', 'unlimited', 'none')];
  }),
  shared('KeepAliveTimeout', 'limits.idleTimeout', duration),
  shared('GracefulShutdownTimeout', 'limits.drainTimeout', duration),
  {
    names: 'KeepAlive MaxKeepAliveRequests',
    context: 'server',
    note: '`limits.requestsPerConnection`',
    read([word], { main }, name) {
      if (name === 'keepalive' ? isOn(word) : main.get('limits.requestsPerConnection') === 1) return;
      main.set(
        'limits.requestsPerConnection',
        name === 'keepalive' ? 1 : wholeNumber(word) === 0 ? 'off' : wholeNumber(word) + 1,
      );
    },
  },
  {
    names: 'Timeout',
    context: 'server',
    note: '`limits.sendTimeout`, and `proxy.timeout` unless `ProxyTimeout` gives that',
    read([word], section) {
      if (section.kind === 'main') section.set('limits.sendTimeout', duration(word));
      if (section.get('proxy.timeout') === undefined) section.set('proxy.timeout', duration(word));
    },
  },
  {
    names: 'RequestReadTimeout',
    context: 'server',
    count: SOME,
    note: '`header=` is `limits.headerTimeout`, at its upper bound. The rest gets a notice.',
    read(args, section) {
      for (const word of args) {
        const seconds = Number(/^header=(?:\d+-)?(\d+)/i.exec(word)?.[1]);
        if (seconds > 0) section.main.set('limits.headerTimeout', `${Math.min(300, seconds)}s`);
        else section.notice('only the header timeout is used. See limits.requestTimeout');
      }
    },
  },
  {
    ...simple('ServerTokens', 'server', 'server', () => 'Bellows'),
    note: '`server: Bellows`, with no version',
  },
  {
    names: 'CustomLog TransferLog',
    context: 'server',
    count: [1, 3],
    note: '`log.access`, in the combined format. There is one log: the first.',
    read([file, format = 'combined', condition], section) {
      if (file.startsWith('|'))
        return section.notice(
          'this log is not written, since Bellows starts no programs. Name a file, and send SIGUSR1 after moving it',
        );
      if (section.main.get('log.access') !== undefined)
        return section.notice('there is one access log, and the first is used for all sites');
      if (format !== 'combined' || condition !== undefined)
        section.notice('every request is logged, in the combined format');
      section.main.set(
        'log.access',
        /^\/(dev\/stdout|proc\/self\/fd\/1)$/.test(file) ? '-' : section.path(file),
      );
      section.main.set('log.format', 'combined');
      // Apache gives an application no such header.
      section.main.set('log.requestId', 'off');
    },
  },
  {
    names: 'LogLevel',
    count: SOME,
    note: '`debug` and `trace` are `log.level: debug`. Any other is `info`.',
    read([level], { main }) {
      if (/^(debug|trace\d)$/i.test(level)) main.set('log.level', 'debug');
    },
  },
];
