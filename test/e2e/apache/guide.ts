// The examples in the installed rewrite guide, as sites for sites.ts. Their requests are made from their own patterns.
import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { apacheManual } from '../../support/debian.ts';

const ENTITIES = { lt: '<', gt: '>', amp: '&', quot: '"' };
const EXAMPLE = /<pre class="prettyprint lang-config">(.*?)<\/pre>/gs;
const HAS_PROXY_FLAG = /\[(\w+,)*P[,\]]/;

/** Examples that are not run, by the reason. */
const LEFT_OUT = {
  'it shows only the syntax': /Flag1/,
  'it needs a program': /prg:|H=/,
  'its upstream comes from the request or a map': /http:\/\/[$%].*\[(\w+,)*P[,\]]/,
  'it is about the folders or the logs of another machine':
    /<Directory|CustomLog|UNC|UnsafePrefixStat|%1\/docs/,
  'it depends on the time of day': /%\{TIME/,
};

const PATHS = ['/', '/a.html', '/a.png', '/sub', '/sub/', '/gone/', '/Gone/A.html?k=v', '/p.php/x?k'];
const HEADERS = { HTTP_USER_AGENT: 'User-Agent', HTTP_REFERER: 'Referer', HTTP_COOKIE: 'Cookie' };

function examplesOfGuide() {
  return globSync(join(apacheManual(), 'en/rewrite/*.html'))
    .sort()
    .flatMap((path) => [...readFileSync(path, 'latin1').matchAll(EXAMPLE)])
    .map(([, html]) => html.replace(/<[^>]+>/g, '').replace(/&(\w+);/g, (_, name) => ENTITIES[name]))
    .map((text) => text.replace(/^\s*#.*\n?/gm, '').trim())
    .filter((text) => text.includes('RewriteRule'));
}

/** A text that a simple pattern matches. `filler` stands for what it leaves open. */
function instanceOf(pattern, filler) {
  return pattern
    .replace(/^[!=]|\(\?:\^\|&\)|\.\?|(?<![*+])\?(?!:)/g, '')
    .replace(/\[0-9\]\+/g, '42')
    .replace(/\[a-z[^\]]*\]\+?/g, 'k')
    .replace(/(\.|\[\^.\])[*+]/g, filler)
    .replace(/\|[^()]*|[()^$\\]/g, '')
    .replace(/^\.$|^(?=\.)/, filler);
}

function requestsFor(example) {
  const words = (directive) =>
    [...example.matchAll(new RegExp(`${directive} +"?([^\\s"]+)"? +"?([^\\s"]+)`, 'g'))].map((each) =>
      each.slice(1),
    );
  const paths = words('RewriteRule').flatMap(([pattern]) =>
    ['a', 'x%20y%26z'].map((filler) => `/${instanceOf(pattern, filler)}`.replace(/^\/\//, '/')),
  );
  const extras = words('RewriteCond').flatMap(([subject, pattern]) => {
    const [, name] = /^%\{(.*)\}$/.exec(subject) ?? [];
    const [header, value] = [HEADERS[name] ?? /^HTTP:(.*)/.exec(name)?.[1], instanceOf(pattern, 'v')];
    if (name === 'HTTP_HOST') return [' | Host: www.@HOST'];
    return name === 'QUERY_STRING' ? [`?${value}`] : header ? [` | ${header}: ${value || 'other'}`] : [];
  });
  return [
    ...new Set([...PATHS, ...paths.flatMap((path) => ['', '?k=v', ...extras].map((more) => path + more))]),
  ];
}

/** Each example, once for a server and once in an `.htaccess`. Upstreams are `${APP}`, and maps are the site's own. */
export function guideSites() {
  const examples = examplesOfGuide().filter(
    (text) => !Object.values(LEFT_OUT).some((each) => each.test(text)),
  );
  return [...new Set(examples)].flatMap((example) => {
    const lines = example
      .replace(/txt:[^\s"]+/g, 'txt:@ROOT/map.txt')
      .split('\n')
      .map((line) => (HAS_PROXY_FLAG.test(line) ? line.replace(/http:\/\/[\w.]+\/?/, '$${APP}/') : line));
    const forServer = lines.filter((line) => /^(RewriteMap|Alias|ProxyPassReverse)/.test(line));
    const undefinedMaps = [...example.matchAll(/\$\{([\w-]+):/g)]
      .filter(([, name]) => !new RegExp(`RewriteMap +${name} `).test(example))
      .map(([, name]) => `RewriteMap ${name} txt:@ROOT/map.txt`);
    const shared = ['RewriteEngine On', ...forServer, ...new Set(undefinedMaps)].join('\n');
    const rules = lines.filter((line) => !forServer.includes(line)).join('\n');
    const site = { example, files: { 'map.txt': 'a /b.html\n' }, requests: requestsFor(example) };
    const inFolder = {
      ...site,
      server: shared,
      files: { ...site.files, '.htaccess': `RewriteEngine On\n${rules}` },
    };
    return /RewriteBase/.test(rules) ? [inFolder] : [inFolder, { ...site, server: `${shared}\n${rules}` }];
  });
}
