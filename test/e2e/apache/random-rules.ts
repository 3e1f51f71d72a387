// Seeded random rule sets, in a virtual host and in two levels of .htaccess files.
import { seeded } from '../../support/data.ts';

const PATTERNS = [
  '^',
  '.',
  '^/?$',
  '^/?(.*)$',
  '^/?x/?(.*)',
  '^/?(\\w+)\\.html$',
  '^/?sub/(.*)',
  '(\\w+)/(\\w+)',
  '!\\.php',
  '^/?([^/]+)/?$',
  'X',
  '\\.css$',
  '^/?p\\.php(.*)',
  '!^/?(a|b)',
];
const TARGETS = [
  '-',
  '-',
  'a.html',
  '/b.html',
  'p.php',
  '/p.php/$1',
  '/sub/p.php?v=$1',
  'p.php?w=%1&$2',
  '/sub/$1',
  '$1.html',
  '/x/$2',
  '/sub/',
  '/app',
  '/a.css?',
  'http://else.test/$1',
  '/index.php?u=%{REQUEST_URI}',
];
const CONDITIONS = [
  '%{REQUEST_FILENAME} !-f',
  '%{REQUEST_FILENAME} -d',
  '%{DOCUMENT_ROOT}%{REQUEST_URI} -f',
  '%{QUERY_STRING} ^(\\w)=',
  '%{QUERY_STRING} =""',
  '%{ENV:REDIRECT_STATUS} ^$',
  '%{ENV:MARK} .',
  '%{REQUEST_URI} !^/(sub|app)',
  '%{THE_REQUEST} /(x\\S*)',
  '$1 >a',
  '%{IS_SUBREQ} false',
  '%{PATH_INFO} .',
];
const FLAGS = [
  'L',
  'L',
  'L',
  'END',
  'R,L',
  'R=301,L',
  'F',
  'G',
  'PT',
  'QSA',
  'QSD',
  'NC',
  'NE',
  'B',
  'E=MARK:$1',
  'T=text/plain',
  'C',
  'S=1',
  'NS',
  'DPI',
];
const REQUESTS = [
  '/',
  '/?k=v',
  '/a.html',
  '/a.css?k=v',
  '/x',
  '/x/a',
  '/X/b.html?k=%20',
  '/x/a%20b',
  '/sub',
  '/sub/',
  '/sub/a.html',
  '/sub/x/y',
  '/sub/deep/gone',
  '/p.php',
  '/p.php/a/b?k',
  '/app/',
  '/empty/',
];

export function randomSites(seed, count) {
  const { below, pick } = seeded(seed);
  const some = (most, make) => Array.from({ length: below(most + 1) }, make);
  const rule = () => {
    const conditions = some(2, () => pick(CONDITIONS)).map(
      (each, at, all) => `RewriteCond ${each}${at + 1 < all.length && below(2) ? ' [OR]' : ''}\n`,
    );
    const [target, chosen] = [pick(TARGETS), some(2, () => pick(FLAGS))];
    // Apache gives 400 for a redirect with PT. It gives a redirect's status without a Location with F or G, or if a later rule undoes it.
    const isRedirect = target.startsWith('http') || chosen.some((flag) => flag.startsWith('R'));
    const flags = isRedirect ? [...chosen.filter((flag) => !/^(PT|F|G)$/.test(flag)), 'L'] : chosen;
    return `${conditions.join('')}RewriteRule ${pick(PATTERNS)} ${target}${flags.length > 0 ? ` [${flags}]` : ''}`;
  };
  const rules = (...options) =>
    ['RewriteEngine On', pick(['', '', ...options]), rule(), ...some(2, rule)].join('\n');
  return Array.from({ length: count }, () => ({
    server: below(2) ? rules() : '',
    files: {
      ...(below(3) ? { '.htaccess': rules('RewriteBase /', 'RewriteOptions InheritDown') } : {}),
      ...(below(3)
        ? {}
        : {
            'sub/.htaccess': rules(
              'RewriteBase /sub',
              'RewriteOptions Inherit',
              'RewriteOptions InheritBefore',
            ),
          }),
    },
    requests: REQUESTS,
  }));
}
