// The tasks that Apache's rewrite guide covers, and the rules that PHP frameworks ask for. See sites.ts and cases.ts.
const on = (rules) => `RewriteEngine On\n${rules}`;
const inServer = (rules, requests, files) => ({ server: on(rules), requests, files });
const inFolder = (rules, requests, files) => ({ files: { '.htaccess': on(rules), ...files }, requests });
const MISSING = 'RewriteCond %{REQUEST_FILENAME} !-f\nRewriteCond %{REQUEST_FILENAME} !-d';
const ODD = [
  'a%20b',
  'caf%C3%A9',
  'caf%E9',
  'a%2Bb+c',
  'a%26b=c',
  'a%3Fb',
  'a%23b',
  'a%25b',
  'a%2541',
  "a;b,c'(d)",
  'a%5Cb',
  'a%0Ab',
  'a%2Fb',
  'a%00',
];
const odd = (prefix) => ODD.map((text) => prefix + text);
const USUAL = [
  '/',
  '/?a=1',
  '/a.html',
  '/sub',
  '/sub?a=1',
  '/sub/',
  '/app/',
  '/empty/',
  '/x',
  '/x/y/?q=1&r',
  '/p.php',
  '/p.php/more',
  '/gone.php',
  '/a.html/more',
  'POST /x | Body: a=1',
  'POST / | Body: a=1',
  'HEAD /x',
];

export const REWRITE_CASES = {
  'a renamed page': inServer(
    'RewriteRule ^/old\\.html$ /a.html [PT]\nRewriteRule ^/older$ /b.html\nRewriteRule ^/moved$ /a.html [R]\nRewriteRule ^/rel$ a.html\nRewriteRule ^/script(.*) /p.php$1\nRewriteRule ^/through(.*) /p.php$1 [PT]\nRewriteRule ^/dir(.*) /sub$1\nRewriteRule ^/ptdir(.*) /sub$1 [PT]',
    [
      '/old.html',
      '/older',
      '/moved?a=b',
      '/rel',
      '/script',
      '/script/x?y',
      '/through',
      '/through/x?y',
      '/dir',
      '/dir/',
      '/ptdir',
      '/ptdir/',
    ],
  ),
  'a move to another server': inServer(
    'RewriteRule ^/docs/(.+) http://new.test/docs/$1 [R,L]\nRewriteRule ^/raw/(.+) http://new.test/#$1 [NE,R=301]\nRewriteRule ^/bare/(.*) https://new.test/?q=$1\nRewriteRule ^/mail mailto:a@new.test [R]',
    [...odd('/docs/'), '/docs/a?b=%20c', '/raw/a', '/raw/caf%C3%A9', ...odd('/bare/'), '/mail'],
  ),
  'static pages that are scripts': inFolder(
    'RewriteCond %{DOCUMENT_ROOT}/$1.php -f\nRewriteCond %{DOCUMENT_ROOT}/$1.html !-f\nRewriteRule ^(.*)\\.html$ $1.php',
    ['/p.html', '/a.html', '/sub/p.html?a', '/gone.html'],
  ),
  'a canonical host': inServer(
    'RewriteCond %{HTTP_HOST} !^www\\. [NC]\nRewriteCond %{HTTP_HOST} !^$\nRewriteCond %{SERVER_PORT} !^80$\nRewriteRule ^/?(.*) http://www.%{SERVER_NAME}:%{SERVER_PORT}/$1 [L,R,NE]\nRewriteCond %{HTTP_HOST} !^www\\. [NC]\nRewriteRule ^/?(.*) http://www.%{HTTP_HOST}/$1 [L,R=permanent]',
    ['/a.html?b', '/a.html | Host: WWW.@HOST', '/a.html | Host: @HOST:81'],
  ),
  "certbot's redirect": inServer(
    'RewriteCond %{SERVER_NAME} =other.test [OR]\nRewriteCond %{HTTPS} off\nRewriteRule ^ https://%{SERVER_NAME}%{REQUEST_URI} [END,NE,R=permanent]',
    ['/', '/a.html?b=%20', '/caf%C3%A9', 'POST /p.php'],
  ),
  'a search of several folders': inServer(
    'RewriteCond %{DOCUMENT_ROOT}/sub/deep%{REQUEST_URI} -f\nRewriteRule ^(.+) %{DOCUMENT_ROOT}/sub/deep$1 [L]\nRewriteCond %{DOCUMENT_ROOT}/sub%{REQUEST_URI} -s\nRewriteRule ^(.+) %{DOCUMENT_ROOT}/sub/$1 [L]\nRewriteRule ^ - [PT]',
    ['/a.html', '/b.html', '/p.php', '/gone'],
  ),
  'a folder outside the root': inServer(
    'RewriteRule ^/out/(.*) ${OTHER}/in/$1\nRewriteCond %{QUERY_STRING} ^f=(.*)\nRewriteRule ^/get ${OTHER}/in/%1\nRewriteRule ^/any(/.*) $1',
    [
      '/out/o.txt',
      '/out/gone',
      '/get?f=o.txt',
      '/get?f=../secret.txt # left folder',
      '/any/etc/hostname',
      '/any/a.html',
    ],
  ),
  maps: inServer(
    'RewriteMap names txt:@ROOT/map.txt\nRewriteMap lower int:tolower\nRewriteMap upper int:toupper\nRewriteMap esc int:escape\nRewriteMap unesc int:unescape\nRewriteMap one rnd:@ROOT/map.txt\nRewriteRule ^/n/(.*) /p.php?id=${names:${lower:$1}|none-${upper:$1}} [PT]\nRewriteRule ^/e/(.*) /p.php?${esc:$1} [PT]\nRewriteRule ^/u /p.php [PT,E=SEEN:${unesc:%{QUERY_STRING}}]\nRewriteRule ^/r/(.*) /${one:$1} [R]\nRewriteCond ${names:%{REMOTE_ADDR}|ok} !=ok\nRewriteRule ^/deny - [F]',
    ['/n/TV', '/n/caf%C3%A9', '/n/x', '/n/indented', '/e/a%20b%C3%A9', '/u?a%20b+c', '/r/tv', '/deny'],
    { 'map.txt': '# products\ntv 993 # a comment\ntv 1\ncafé\t7\n indented 5\n127.0.0.1 -\n' },
  ),
  'content by browser, cookie and time': inServer(
    'RewriteCond %{HTTP_USER_AGENT} ^Lynx/ [OR]\nRewriteCond %{HTTP:X-Text} =yes [NC]\nRewriteRule ^/page$ /a.html [L]\nRewriteCond %{HTTP_COOKIE} lang=(\\w+)\nRewriteRule ^/page$ /p.php?lang=%1 [L]\nRewriteCond %{TIME_YEAR}%{TIME_MON} >200001\nRewriteCond %{TIME_HOUR} -lt24\nRewriteRule ^/page$ /b.html',
    ['/page | User-Agent: Lynx/2', '/page | X-Text: YES', '/page | Cookie: a=1; lang=fr', '/page'],
  ),
  comparisons: inServer(
    ['<bb', '<=bb', '>bb', '>=BB [NC]', '=""', '!=bb', '-eq5', '-ne5', '-lt5', '-ge5', '"-gt 5"', '-le5']
      .map((test, at) => `RewriteCond %{QUERY_STRING} ${test}\nRewriteRule ^ - [E=T${at}:1]`)
      .join('\n'),
    ['', 'a', 'bb', 'c', 'aaa', '5', '05x', '-7', '12'].map((query) => `/p.php?${query}`),
  ),
  'hotlinks and robots': inFolder(
    'RewriteCond %{HTTP_REFERER} !^$\nRewriteCond %{HTTP_REFERER} !own\\.test [NC]\nRewriteRule \\.(gif|jpg|png)$ - [F,NC]\nRewriteCond %{HTTP_USER_AGENT} ^Bot\nRewriteCond %{REMOTE_ADDR} =127.0.0.1\nRewriteRule ^private/ - [F]\nRewriteRule oldproduct - [G,NC]\nRewriteRule ^busy - [R=503,L]\nRewriteCond %{REQUEST_METHOD} OPTIONS\nRewriteRule ^ - [R=204,L]',
    [
      '/a.png',
      '/a.png | Referer: http://OWN.test/',
      '/a.png | Referer: http://else.test/',
      '/private/a.html | User-Agent: Bot',
      '/private/a.html',
      '/OldProduct',
      '/busy',
      'OPTIONS /a.html',
    ],
  ),
  queries: inServer(
    'RewriteRule ^/keep /p.php [PT]\nRewriteRule ^/new /p.php?n=1 [PT]\nRewriteRule ^/add /p.php?n=1 [QSA,PT]\nRewriteRule ^/drop /p.php [QSD,PT]\nRewriteRule ^/mark /p.php? [PT]\nRewriteRule ^/both /p.php? [QSA,PT]\nRewriteRule ^/last /p.php/a?b?c [QSL,PT]\nRewriteCond %{QUERY_STRING} (.*(?:^|&))key=([^&]*)&?(.*)&?$\nRewriteRule ^/strip /p.php?%1%3 [R]',
    ['keep', 'new', 'add', 'drop', 'mark', 'both', 'strip'].flatMap((name) => [
      `/${name}`,
      `/${name}?a=%20&key=2&z`,
    ]),
  ),
  'escaped groups': inFolder(
    'RewriteRule ^plain/(.*) p.php?q=$1 [L]\nRewriteRule ^b/(.*) p.php?q=$1 [B,L]\nRewriteRule ^np/(.*) p.php?q=$1 [B,BNP,L]\nRewriteRule ^some/(.*) p.php?q=$1 "[B= &,L]"\nRewriteRule ^ctls/(.*) p.php?q=$1 [BCTLS,L]\nRewriteRule ^ne/(.*) p.php?q=$1 [B,BNE=+=,L]\nRewriteRule ^r/(.*) /p.php?q=$1 [B,R,L]\nRewriteRule ^info/(.*) p.php/$1 [L]\nRewriteRule ^cut/(.*) $1.html [L]',
    [
      ...['plain', 'b', 'np', 'some', 'ctls', 'ne', 'r', 'info'].flatMap((name) => odd(`/${name}/`)),
      '/cut/a',
      '/cut/p.php%3F',
    ],
  ),
  'chains, skips and rounds': inServer(
    'RewriteRule ^/c/(.*) /chain/$1 [C]\nRewriteRule ^/chain/x /a.html [L]\nRewriteRule ^/chain/ /b.html [L]\nRewriteRule ^/s - [S=1]\nRewriteRule ^/[st] /a.html [L]\nRewriteRule ^/s /b.html [L]\nRewriteRule ^(/n.*)A(.*) $1B$2 [N]\nRewriteRule ^/n /p.php?%{REQUEST_FILENAME} [L]\nRewriteRule ^/loop(.*) /loop$1 [N=5]\nRewriteRule ^/grow(.*) /grow$1xxxxxxxx [N]',
    ['/c/x', '/c/y', '/chain/x', '/s', '/t', '/nAxA', '/loop', '/grow'],
  ),
  'variables, types and cookies': inFolder(
    'RewriteRule ^a\\.html$ - [T=text/plain,E=ONE:1,E=TWO:%{ENV:ONE}2]\nRewriteRule ^typed$ a.css [T=text/plain]\nRewriteRule ^b\\.html$ - [CO=door:yes:.own.test:0:/x:secure:httponly:Lax]\nRewriteRule ^c$ /a.html [CO=;k;a:b;own.test,R]\nRewriteRule ^e/(.*) p.php [E=Mixed:$1,E=EMPTY,E=!GONE,L]\nSetEnvIf Request_URI . GONE=1 KEPT=1\nSetEnv LATE 1\nRewriteCond %{ENV:LATE} 1\nRewriteRule ^late - [F]\nHeader always set X-Two %{TWO}e env=TWO',
    ['/a.html', '/typed', '/b.html', '/c', '/e/caf%C3%A9', '/late'],
  ),
  'server variables': inFolder(
    `RewriteRule ^ - [${'THE_REQUEST REQUEST_URI REQUEST_FILENAME SCRIPT_FILENAME PATH_INFO QUERY_STRING REQUEST_METHOD REQUEST_SCHEME HTTPS IS_SUBREQ IPV6 SERVER_NAME SERVER_PORT SERVER_ADDR SERVER_PROTOCOL SERVER_ADMIN REMOTE_ADDR REMOTE_HOST CONN_REMOTE_ADDR REMOTE_USER DOCUMENT_ROOT CONTEXT_PREFIX CONTEXT_DOCUMENT_ROOT HTTP_ACCEPT HTTP_NONSENSE TIME_YEAR'.split(' ').map((name) => `E=V_${name}:%{${name}}`)}]`,
    ['/p.php/a%20b?c=%20', '/sub/p.php | Accept: a/b', '/app/'],
  ),
  WordPress: inFolder(
    `RewriteRule .* - [E=HTTP_AUTHORIZATION:%{HTTP:Authorization}]\nRewriteBase /\nRewriteRule ^index\\.php$ - [L]\n${MISSING}\nRewriteRule . /index.php [L]\nRedirect 301 /was /is`,
    [...USUAL, ...odd('/'), '/x | Authorization: Bearer 1', '/was/x?y', '/a.png/x.php'],
  ),
  'a front controller with PATH_INFO': inFolder(`${MISSING}\nRewriteRule ^(.*)$ index.php/$1 [L]`, [
    ...USUAL,
    '/x/p.php',
  ]),
  'a front controller with a query': inFolder(
    'RewriteCond %{REQUEST_FILENAME} !-f\nRewriteRule ^(.*)$ index.php?q=$1 [L,QSA]',
    USUAL,
  ),
  'a public folder': inFolder(
    'RewriteRule ^$ app/ [L]\nRewriteRule (.*) app/$1 [L]',
    [...USUAL.slice(0, 11), '/in.css', '/x/'],
    {
      'app/in.css': 'in',
      'app/.htaccess': on(
        `Options -MultiViews -Indexes\nRewriteCond %{REQUEST_FILENAME} !-d\nRewriteCond %{REQUEST_URI} (.+)/$\nRewriteRule ^ %1 [L,R=301]\n${MISSING}\nRewriteRule ^ index.php [L]`,
      ),
    },
  ),
  'a base that is computed': inFolder(
    'RewriteCond %{REQUEST_URI}::$0 ^(/.+)/(.*)::\\2$\nRewriteRule .* - [E=BASE:%1]\nRewriteCond %{ENV:REDIRECT_STATUS} =""\nRewriteRule ^index\\.php(?:/(.*)|$) %{ENV:BASE}/$1 [R=301,L]\nRewriteCond %{REQUEST_FILENAME} !-f\nRewriteRule ^ %{ENV:BASE}/index.php [L]',
    [...USUAL, '/index.php', '/index.php/a/b'],
  ),
  'URLs without extensions': inFolder(
    'RewriteCond %{THE_REQUEST} \\s/+(.+?)\\.html[\\s?] [NC]\nRewriteRule ^ /%1 [R=301,L,NE]\nRewriteCond %{REQUEST_FILENAME}.html -f\nRewriteRule ^(.+)$ $1.html [L]',
    ['/a', '/a.html?b', '/sub/a', '/a/', '/sub/', '/%C3%A0.html'],
  ),
  'loops and END': inFolder(
    'RewriteRule ^loop(.*) loop/$1\nRewriteRule ^a\\.html$ b.html [END]\nRewriteRule ^b\\.html$ a.html [L]\nRewriteRule ^same$ same?x\nRewriteRule ^p\\.php$ p.php?own [QSA]',
    ['/loop', '/a.html', '/b.html', '/same', '/p.php?a'],
  ),
  'the rest of a path': inFolder(
    'RewriteRule ^x/(.*) y/$1\nRewriteRule ^d/(.*) y/$1 [DPI]\nRewriteRule ^y/(.*) p.php?$1 [L]',
    ['/x/a/b', '/d/a/b'],
  ),
  'a base and an alias': {
    server: 'Alias /mounted @ROOT/sub\nAlias /based @ROOT/app\nAlias /wiki @ROOT/p.php',
    files: {
      'sub/.htaccess': on('RewriteRule ^old$ p.php\nRewriteRule ^go$ a.html [R]'),
      'app/.htaccess': on('RewriteBase /based/\nRewriteRule ^old$ index.php\nRewriteRule ^go$ there [R]'),
    },
    requests: ['/mounted/old', '/mounted/go', '/sub/old', '/based/old', '/based/go', '/app/old', '/based'],
  },
  inheritance: inFolder(
    'RewriteRule ^up$ /a.html [L]\nRewriteRule both$ /a.html [L]',
    ['sub', 'app', 'empty', 'private', 'sub/deep'].flatMap((name) => [`/${name}/up`, `/${name}/both`]),
    {
      'sub/.htaccess': 'RewriteOptions Inherit\nRewriteRule ^both$ /b.html [L]',
      'sub/deep/.htaccess': 'RewriteRule ^nothing$ -',
      'app/.htaccess': 'RewriteOptions InheritBefore\nRewriteRule ^both$ /b.html [L]',
      'empty/.htaccess': 'RewriteEngine On',
      'private/.htaccess': 'Header set X-No-Rewrites 1',
    },
  ),
  'inheritance from above': inFolder(
    'RewriteOptions InheritDown\nRewriteRule up$ /a.html [L]',
    ['/sub/up', '/app/up', '/empty/up'],
    {
      'sub/.htaccess': 'RewriteRule ^other$ -',
      'app/.htaccess': 'RewriteOptions IgnoreInherit',
      'empty/.htaccess': 'RewriteEngine Off',
    },
  ),
  'sections of the server': {
    server: `<Directory @ROOT/sub>\n${on('RewriteRule ^x$ a.html')}\n</Directory>\n<Location /loc>\n${on('RewriteRule /loc/(.*) /$1.html')}\n</Location>\n<If "%{QUERY_STRING} == 'go'">\n${on('RewriteRule ^ /b.html? [R]')}\n</If>`,
    requests: ['/sub/x', '/loc/a', '/a.html?go', '/a.html'],
  },
  'access where a request ends up': inServer(
    'RewriteRule ^/direct /private/a.html\nRewriteRule ^/through /sub/a.html [PT]\nRewriteRule ^/around /sub/a.html\n<Directory @ROOT/private>\nRequire all denied\n</Directory>\n<Location /sub>\nRequire all denied\n</Location>\n<Location /closed>\nRequire all denied\n</Location>\nRewriteRule ^/closed/1 /a.html',
    ['/direct', '/through', '/around # where it ends up', '/own', '/closed/1', '/closed/2'],
    { '.htaccess': on('RewriteRule ^own private/a.html\nRewriteRule ^closed/2 a.html') },
  ),
  lookups: inFolder(
    'RewriteCond /$1 -U\nRewriteRule ^u/(.*) a.html [L]\nRewriteCond %{DOCUMENT_ROOT}/$1 -F\nRewriteRule ^f/(.*) a.html [L]\nRewriteCond %{REQUEST_FILENAME} -x\nRewriteRule ^empty/$ b.html\nRewriteCond %{REQUEST_FILENAME} -l\nRewriteRule ^ - [F]',
    ['/u/b.html', '/u/gone', '/u/private/a.html', '/f/b.html', '/f/gone', '/f/private/a.html', '/empty/'],
    { 'private/.htaccess': 'Require all denied' },
  ),
  proxying: inServer(
    'RewriteRule ^/api/(.*) ${APP}/v1/$1 [P]\nRewriteRule ^/whole(/.*)$ ${APP}$1?x=1 [P,QSA]\nRewriteRule ^/raw/(.*) ${APP}/$1 [P,NE]\nRewriteCond %{QUERY_STRING} (.+)\nRewriteRule ^/port ${APP}%1 [P]\n<Proxy balancer://pool>\nBalancerMember ${APP}\n</Proxy>\nRewriteRule ^/pool/(.*) balancer://pool/b/$1 [P]\nRewriteRule ^/a\\.html /b.html\nProxyPass /a.html ${APP}/\nRewriteRule ^/via /passed/x [PT]\nProxyPass /passed ${APP}/p',
    [
      ...odd('/api/').filter((path) => !path.includes('%0A')),
      '/api/a?b=%20',
      'POST /api/a | Body: a',
      '/whole/a?b',
      '/raw/a%2541',
      '/port?/a',
      '/pool/a?b',
      '/a.html',
      '/via?a',
      '/in/a?b',
    ],
    { '.htaccess': on('RewriteRule ^in/(.*) ${APP}/in/$1 [P]') },
  ),
  "a folder's look-ahead": inFolder('RewriteCond %{LA-U:REQUEST_FILENAME} !-f\nRewriteRule ^ index.php [L]', [
    '/gone',
    '/sub/',
    '/a.html # own rule',
  ]),
  'a page cache that leaves out POST': inFolder(
    'RewriteCond %{REQUEST_METHOD} !POST\nRewriteRule ^app/(index\\.php)?$ /b.html [L]',
    ['/app/', 'POST /app/index.php', 'POST /app/ # method of the index'],
  ),
  'a redirect with a space in its query': {
    server: 'RedirectMatch ^/old/(.*) /new/$1?q=$1',
    requests: ['/old/a', '/old/a%20b # raw space'],
  },
  'error pages': inFolder(
    'ErrorDocument 404 /p.php?missing\nErrorDocument 403 /page\nErrorDocument 410 /own.php\nRewriteRule ^page$ b.html\nRewriteRule ^no - [F]\nRewriteRule ^old - [G]\nRewriteRule ^first$ second',
    ['/gone?a', '/first', '/no', '/old'],
    { 'own.php': '<?php http_response_code(302); header("Location: /a.html");' },
  ),
};
