// Each case is a configuration and some requests, written as `[METHOD] PATH [| Name: value]...`.
// ${ROOT}, ${OTHER}, ${KEYS} and ${APP} are defined. A request that ends in `# REASON` must differ, for that reason.
const gzip = (...paths) => paths.map((path) => `${path} | Accept-Encoding: gzip`);
const as = (user) => `Authorization: Basic ${btoa(`${user}:pw`)}`;
const LOGIN = 'AuthType Basic\nAuthName "The Club"\nAuthUserFile ${KEYS}/users\nAuthGroupFile ${KEYS}/groups';
const within = (section, text) => `<${section}>\n${text}\n</${section.split(' ')[0]}>`;
const PROXY = 'ProxyPass /app/ ${APP}/v1/';
const SPELLINGS = ['/app/thumb/https://img.test/a.png?a//b', '/app/CORP%5Cann', '/app/%7e%41%c3%a9%3B|'];
const OVERRIDE = (classes) => within('Directory ${ROOT}', `AllowOverride ${classes}`);

export const CASES = {
  'the defaults': [
    '',
    [
      ...gzip('/a.html', '/', '/sub', '/sub/', '/bare/', '/gone', '/a.odd'),
      'HEAD /a.css',
      '/a.txt | Range: bytes=2-9',
      '/a.html/more',
      '/sub%2Fb.html',
    ],
  ],
  'what is never the same': ['', ['/.env # dotfiles', 'POST /a.html # POST to a file']],
  "a client's address from a listed proxy": [
    `RemoteIPHeader X-Real-IP\nRemoteIPInternalProxyList \${KEYS}/proxies\n${within('Location /', 'Require ip 192.0.2.7')}`,
    [
      'X-Real-IP: 192.0.2.7',
      'X-Real-IP: 192.0.2.7, 10.1.2.3',
      'X-Real-IP: 192.0.2.7, 10.2.2.3',
      'X-Forwarded-For: 192.0.2.7',
    ].map((field) => `/a.txt | ${field}`),
  ],
  'a site whose folder is missing': [
    ['${ROOT}', '${ROOT}/gone']
      .map((root, at) =>
        within(
          'VirtualHost *',
          `ServerName s${at}.test\nDocumentRoot ${root}\nRedirect /old http://else.test/`,
        ),
      )
      .join('\n'),
    ['/a.txt | Host: s0.test', ...['/a.txt', '/', '/old'].map((path) => `${path} | Host: s1.test`)],
  ],
  'DEFLATE by type': [
    'AddOutputFilterByType DEFLATE text/html text/plain',
    [...gzip('/a.html', '/a.txt', '/a.css', '/tiny.txt'), '/a.html'],
  ],
  'DEFLATE for all': [
    'SetOutputFilter DEFLATE',
    [...gzip('/a.css', '/a.png', '/a.odd'), '/a.css | Accept-Encoding: br # every coding'],
  ],
  'DEFLATE by extension': [
    `AddOutputFilter DEFLATE .css js\n${within('Directory ${ROOT}/sub', 'RemoveOutputFilter css')}`,
    gzip('/a.css', '/a.js', '/a.html', '/sub/b.css'),
  ],
  'DEFLATE in nested sections': [
    `AddOutputFilterByType DEFLATE text/html\n${within('Directory "${ROOT}/sub"', 'AddOutputFilterByType DEFLATE text/css')}`,
    gzip('/a.css', '/sub/b.css', '/sub/b.html', '/a.html'),
  ],
  Brotli: [
    'AddOutputFilterByType BROTLI_COMPRESS text/css\nBrotliCompressionQuality 6',
    ['/a.css | Accept-Encoding: br', '/a.js | Accept-Encoding: br'],
  ],
  "the manual's old browsers": [
    within(
      'Location /',
      'SetOutputFilter DEFLATE\nBrowserMatch ^Mozilla/4 gzip-only-text/html\nBrowserMatch ^Mozilla/4\\.0[678] no-gzip\nBrowserMatch \\bMSIE !no-gzip !gzip-only-text/html\nSetEnvIfNoCase Request_URI \\.(?:gif|jpe?g|png)$ no-gzip dont-vary',
    ),
    [
      ...gzip('/a.png'),
      ...['Mozilla/4.5', 'Mozilla/4.06', 'Mozilla/4.0 MSIE'].flatMap((agent) =>
        gzip('/a.html', '/a.css').map((line) => `${line} | User-Agent: ${agent}`),
      ),
    ],
  ],
  'types and charsets': [
    'AddType application/x-odd .ODD\nRemoveType js\nAddCharset EUC-JP .css\nAddDefaultCharset utf-8',
    ['/a.odd', '/a.js', '/a.css', '/a.html', '/a.txt', '/a.png'],
  ],
  ForceType: [within('Files "*.t?t"', 'ForceType image/gif'), ['/a.txt', '/a.html']],
  AddEncoding: ['RemoveType gz\nAddEncoding gzip .gz\nSetOutputFilter DEFLATE', gzip('/packed.css.gz')],
  DirectoryIndex: [
    `DirectoryIndex none.html\nDirectoryIndex b.html a.txt\n${within('Directory ${ROOT}/sub/deep', 'DirectoryIndex disabled')}`,
    ['/', '/sub/', '/sub/deep/'],
  ],
  FallbackResource: [
    within('Directory ${ROOT}/sub', 'FallbackResource /a.html'),
    ['/sub/any/thing', '/sub/b.css', '/gone'],
  ],
  Options: [
    `${within('Directory ${ROOT}', 'Options Indexes')}\n${within('Directory ${ROOT}/sub', 'Options -Indexes\nDirectoryIndex x')}`,
    ['/bare/ # own pages', '/sub/', '/out.txt # links'],
  ],
  'following links': ['', ['/out.txt']],
  AcceptPathInfo: ['AcceptPathInfo On', ['/a.html/more/yet', '/gone/more']],
  AllowEncodedSlashes: ['AllowEncodedSlashes On', ['/sub%2Fb.html']],
  Alias: [
    'Alias /o/one ${OTHER}/o.txt\nAlias /o ${OTHER}\nAliasMatch "^/m/(\\w+)$" "${OTHER}/$1.txt"',
    ['/o/o.txt', '/o/one', '/o', '/oo.txt', '/m/o', '/m/x'],
  ],
  Redirect: [
    'Redirect /r http://else.test/new\nRedirect permanent /p/ /sub/\nRedirect gone /g\nRedirectMatch 307 (?i)^/x(\\d+)$ http://else.test/?id=$1\nRedirectPermanent /a.css http://else.test/a.css',
    ['/r', '/r/a%20b?q=1', '/rr', '/p/b.html', '/g/x', '/X12?q', '/a.css'],
  ],
  ErrorDocument: [
    `ErrorDocument 404 /a.html\nErrorDocument 403 http://else.test/no\n${within('Location /sub', 'ErrorDocument 404 default')}`,
    ['/gone', '/bare/', '/sub/gone'],
  ],
  "an error page's own headers": [
    `Header set X-A b\nErrorDocument 404 /a.html\n${within('Location /sub', 'Header set X-Sub 1\nHeader always set X-Always 1')}\n${within('Files a.html', 'Header set X-Page 1')}`,
    ['/gone', '/sub/gone # always headers', '/bare/'],
  ],
  'merge order': [
    [
      ['Location /sub', 'E'],
      ['Files b.html', 'D'],
      ['DirectoryMatch "/sub/"', 'C'],
      ['Directory ${ROOT}/sub', 'B'],
      ['Directory ${ROOT}', 'A'],
      ['LocationMatch \\.html$', 'F'],
    ]
      .map(([section, mark]) => within(section, `Header append X-Order ${mark}`))
      .join('\n') + '\nHeader append X-Order 0',
    ['/sub/b.html', '/sub/b.css', '/a.html'],
  ],
  wildcards: [
    [
      ['Location /s*/b.css', 'A'],
      ['Location /s*', 'B'],
      ['Directory ${ROOT}/*/deep', 'C'],
    ]
      .map(([section, mark]) => within(section, `Header append X-Mark ${mark}`))
      .join('\n') + `\n${within('Files ~ "\\A[[:alpha:]]\\.js\\z"', 'Header set X-Js 1')}`,
    ['/sub/b.css', '/sub/b.html', '/sub/deep/c.html', '/a.js'],
  ],
  'files within a directory': [
    within('Directory ${ROOT}/sub', within('FilesMatch \\.css$', 'Require all denied')),
    ['/a.css', '/sub/b.css', '/sub/b.html'],
  ],
  'header actions': [
    'Header set A 1\nHeader append A 2\nHeader merge A 2\nHeader merge A 3\nHeader add B x\nHeader add B y\nHeader setifempty A no\nHeader setifempty C: "100%% yes"\nHeader set D foo\nHeader edit* D (o) [$1]\nHeader unset Last-Modified\nHeader echo ^X-Echo',
    ['/a.html | X-Echo-1: hi'],
  ],
  'Header always': ['Header always set X-Always 1\nHeader set X-Success 1', ['/a.html', '/gone', '/sub']],
  'header conditions': [
    'SetEnvIf X-Who "^(a.)" who=$1\nSetEnvIf who ad seen\nSetEnv fixed "a b"\nHeader set X-Who "%{who}e" env=who\nHeader set X-None 1 env=!who\nHeader set X-Seen %{seen}e env=seen\nHeader set X-Fixed %{fixed}e',
    ['/a.html', '/a.html | X-Who: ada'],
  ],
  'header expressions': [
    `Header set X-Css 1 "expr=%{CONTENT_TYPE} =~ m#^text/CSS#i"\nHeader always set X-Error 1 "expr=%{REQUEST_STATUS} -ge 400 && %{REQUEST_URI} != '/quiet'"\nHeader set X-Plain 1 "expr=%{HTTPS} == 'off' || false"\nHeader set X-Query 1 "expr=-n %{QUERY_STRING} and !(%{REQUEST_METHOD} in {'HEAD', 'PUT'})"`,
    ['/a.css', '/a.html?q', 'HEAD /a.html?q', '/gone', '/quiet'],
  ],
  'a pattern of header names': [
    'SetEnvIfNoCase ^(X-cept-Encoding|X{5})$ ^gzip mangled\nHeader set X-Mangled 1 env=mangled',
    ['/a.html | XXXXX: GZIP', '/a.html | XXXX: gzip'],
  ],
  Expires: [
    `ExpiresActive On\nExpiresDefault A60\nExpiresByType text/css "access plus 1 month 2 days"\nExpiresByType image/* "now plus 3 hours"\n${within('Location /sub', 'ExpiresActive Off')}`,
    ['/a.css', '/a.png', '/a.html', '/sub/b.css', '/gone'],
  ],
  'ETags and digests': [`FileETag None\nContentDigest On`, ['/a.html']],
  limits: [
    `LimitRequestFieldSize 200\nLimitRequestLine 300\nLimitRequestBody 3\n${PROXY}`,
    [`/${'a'.repeat(400)}`, `/a.html | X: ${'a'.repeat(300)} # long fields`, '/a.html | X: a'],
  ],
  'Define and conditions': [
    `define  MARK one\nDefine Flag\nUndefine Flag\n${within('ifdefine MARK', 'HEADER set X-Mark \\\n  "${MARK} \\"two\\""')}\n${within('IfDefine !Flag', within('IfModule headers_module', "Header set X-Not 'y z'"))}\n${within('IfModule mod_nothing.c', 'Nonsense')}\n${within('IfVersion >= 2.4', 'Header set X-New 1')}`,
    ['/a.html'],
  ],
  Include: ['Include ${KEYS}/parts/*.conf\nIncludeOptional ${KEYS}/none/*.conf', ['/a.html']],
  'virtual hosts': [
    `Header set X-Main 1\n${within('VirtualHost *:${PORT}', 'ServerName first.test\nHeader set X-Site first')}\n${within('VirtualHost *:${PORT}', 'ServerName two.test\nServerAlias *.two.test t?o\nDocumentRoot ${OTHER}')}`,
    [
      '/a.html | Host: unknown.test',
      '/o.txt | Host: TWO.test',
      '/o.txt | Host: a.b.two.test:80',
      '/o.txt | Host: too',
      '/o.txt | Host: first.test',
    ],
  ],
  'Basic logins': [
    within('Location /sub', `${LOGIN}\nRequire valid-user`),
    [
      '/sub/',
      `/sub/b.html | ${as('ada')}`,
      `/sub/b.html | ${as('bob')}`,
      `/sub/b.html | ${as('eve')}`,
      '/sub/gone',
      '/a.html',
    ],
  ],
  'users and groups': [
    `${within('Files a.css', `${LOGIN}\nRequire user bob`)}\n${within('Files a.js', `${LOGIN}\nRequire group Club`)}`,
    ['ada', 'bob'].flatMap((user) => [`/a.css | ${as(user)}`, `/a.js | ${as(user)}`]),
  ],
  'Require containers': [
    `${within('Files a.css', `${LOGIN}\n${within('RequireAll', `Require ip 127\nRequire valid-user\n${within('RequireNone', 'Require user bob')}`)}`)}\n${within('Files a.js', within('RequireAll', 'Require all granted\nRequire not ip 127.0.0.0/255.0.0.0'))}\n${within('Files a.txt', within('RequireAny', 'Require env ok\nRequire method PUT\nRequire expr "%{QUERY_STRING} == \'in\'"'))}\nSetEnvIf X-Key 1 ok`,
    [
      '/a.css',
      `/a.css | ${as('ada')}`,
      `/a.css | ${as('bob')}`,
      '/a.js',
      '/a.txt',
      '/a.txt | X-Key: 1',
      '/a.txt?in',
    ],
  ],
  Limit: [
    `${PROXY}\n${within('Location /app', 'Require all denied')}\n${within('Location /app/a', within('Limit POST', 'Require all denied'))}\n${within('Location /app/b', `${LOGIN}\n${within('LimitExcept GET', 'Require valid-user')}`)}`,
    ['/app/x', '/app/a', 'POST /app/a', '/app/b', 'HEAD /app/b', 'DELETE /app/b'],
  ],
  'Order, Allow and Deny': [
    [
      ['a.css', 'Order deny,allow\nDeny from all\nAllow from 127.0.0'],
      ['a.js', 'Order allow,deny\nAllow from all\nDeny from env=bad'],
      ['a.txt', 'Order allow,deny'],
      ['a.png', 'Deny from 10.0.0.0/8'],
    ]
      .map(([file, text]) => within(`Files ${file}`, text))
      .join('\n') + '\nBrowserMatch Bad bad',
    ['/a.css', '/a.js', '/a.js | User-Agent: Bad', '/a.txt', '/a.png'],
  ],
  Satisfy: [
    `${within('Directory ${ROOT}', `${LOGIN}\nRequire valid-user`)}\n${within('Files a.css', 'Satisfy Any')}\n${within('Files a.js', 'Deny from all\nSatisfy Any')}\n${within('Files a.txt', 'Deny from all')}`,
    ['/a.html', '/a.css', '/a.js', `/a.js | ${as('ada')}`, `/a.txt | ${as('ada')}`],
  ],
  'a Digest challenge': [
    within(
      'Location /sub',
      'AuthType Digest\nAuthName Club\nAuthDigestDomain /sub/\nAuthUserFile ${KEYS}/digests\nRequire valid-user',
    ),
    ['/sub/b.html', 'DIGEST /sub/b.html'],
  ],
  'a closed disk': [
    `${within('Directory /', 'Require all denied')}\n${within('Directory ${ROOT}', 'Require all granted')}\nAlias /o \${OTHER}`,
    ['/a.html', '/', '/o/o.txt', '/out.txt'],
  ],
  '.htaccess': [
    `${OVERRIDE('All')}\n${within('Directory ${ROOT}/own', 'Header append X-Order section')}`,
    [
      ...gzip('/own/a.css'),
      '/own/old',
      '/own/in/a.css',
      '/own/in/a.js',
      '/broken/a.css',
      '/own/.htaccess # dotfiles',
    ],
  ],
  '.htaccess without leave': [OVERRIDE('Indexes'), ['/own/a.css', '/a.css']],
  '.htaccess with no AllowOverride': ['', ['/own/in/a.js', '/a.js']],
  '.htaccess ignored': [within('Directory /', 'AllowOverride None'), ['/own/in/a.js', '/broken/a.css']],
  AccessFileName: [`${OVERRIDE('FileInfo')}\nAccessFileName .none .other`, ['/own/a.css']],
  ProxyPass: [
    `ProxyPass /app/own !\nAlias /app/own \${OTHER}\n${PROXY}\nProxyPassMatch ^/n(\\d+)$ \${APP}/number/$1\n${within('Location /here', 'ProxyPass ${APP}/there')}`,
    ['/app/a%20b?c=d', 'PUT /app/', '/app/own/o.txt', '/n12', '/here/x', '/app/status/404'],
  ],
  'proxied paths': [PROXY, [...SPELLINGS, '/app/a/./b/../c']],
  'MergeSlashes Off': [`MergeSlashes Off\n${PROXY}`, SPELLINGS],
  nocanon: [
    `AllowEncodedSlashes NoDecode\n${PROXY} nocanon`,
    [...SPELLINGS, '/app/a%2Fb', '/app/a/../c # dot segments'],
  ],
  'proxied headers': [
    `${PROXY}\nProxyPreserveHost On\nRequestHeader set X-Added "a b"\nRequestHeader unset X-Gone\nHeader set X-Out 1`,
    [
      '/app/ | Host: site.test | X-Gone: 1',
      '/app/status/500',
      '/app/ | X-Forwarded-For: 9.9.9.9 # forwarded claims',
    ],
  ],
  ProxyPassReverse: [
    `${PROXY}\nProxyPassReverse /app/ \${APP}/v1/\nProxyPassReverseCookieDomain inner.test outer.test\nProxyPassReverseCookiePath /v1 /app`,
    ['/app/moved', '/app/deep/moved # cookie paths'],
  ],
  'several reverse mappings of one address': [
    [
      PROXY,
      ...['one', 'two'].map(
        (name) =>
          `ProxyPassReverse /${name}/ \${APP}/v1/\nProxyPassReverseCookieDomain inner.test ${name}.test\nProxyPassReverseCookiePath /v1 /${name}`,
      ),
    ].join('\n'),
    ['/app/moved'],
  ],
  'a reverse mapping in a section and outside it': [
    `ProxyPassMatch ^/app/ \${APP}\nProxyPassReverse /out/ \${APP}/v1/\n${within('Location /app/in', 'ProxyPassReverse ${APP}/v1/')}`,
    ['/app/moved', '/app/in/moved # inner mapping'],
  ],
  'a reverse mapping with one slash too many': [
    `${PROXY}\nProxyPassReverse /app/ \${APP}/v1`,
    ['/app/moved # double slash'],
  ],
  'no ProxyPassReverse': [PROXY, ['/app/moved']],
  ProxyErrorOverride: [
    `${PROXY}\nProxyErrorOverride On\nErrorDocument 404 /a.html`,
    ['/app/status/404', '/app/status/500', '/app/status/201'],
  ],
  'a refused upstream': ['ProxyPass / http://127.0.0.1:${CLOSED}/', ['/ # refused upstream']],
  'a balancer': [
    `ProxyPass /app/ balancer://pool/ stickysession=SID\n${within('Proxy balancer://pool', 'BalancerMember ${APP}/one route=a\nBalancerMember ${APP2}/two route=b\nHeader set X-Pool 1')}`,
    ['/app/x | Cookie: SID=1.b', '/app/x | Cookie: SID=1.a'],
  ],
  'a closed <Proxy>': [
    `${PROXY}\n${within('Proxy *', 'Require all denied')}\n${within('Location /app/open', 'Require all granted')}`,
    ['/app/x', '/app/open', '/a.html'],
  ],
  'several extensions on one name': [
    'AddEncoding gzip .gz\nAddEncoding br .br\nAddCharset UTF-8 .utf8',
    [
      '/app.wasm.gz',
      '/app.js.br',
      '/a.tar.gz',
      '/a.gz.css',
      '/a.html.utf8',
      '/a.utf8.html',
      '/a.min.js',
      '/a.html.zzz',
    ],
  ],
  'a coding whose extension has no type': [
    'AddEncoding gzip .gz\nRemoveType .gz',
    ['/app.wasm.gz', '/a.tar.gz'],
  ],
  'a FilterProvider chain': [
    `FilterDeclare COMPRESS CONTENT_SET
    FilterProvider COMPRESS DEFLATE "%{CONTENT_TYPE} = 'text/html'"
    FilterProvider COMPRESS DEFLATE "%{Content_Type} =~ m#^text/(css|x)#i && %{req:Accept-Encoding} =~ /gzip/"
    FilterProvider UNUSED DEFLATE "%{CONTENT_TYPE} -strmatch 'text/*'"
    FilterProtocol COMPRESS DEFLATE byteranges=no
    FilterChain COMPRESS`,
    gzip('/a.html', '/a.css', '/a.txt', '/a.js', '/a.png'),
  ],
  "a virtual host's inherited rewrites": [
    `RewriteEngine On\nRewriteMap lower int:tolower\nRewriteRule ^/(main|both) /\${lower:A}.html [L]\n${[
      '',
      'RewriteOptions Inherit',
      'RewriteOptions InheritBefore',
    ]
      .map((options, at) =>
        within(
          'VirtualHost *',
          `ServerName h${at}.test\nRewriteEngine On\n${options}\nRewriteRule ^/both /a.txt [L]`,
        ),
      )
      .join('\n')}`,
    [0, 1, 2].flatMap((at) => ['/main', '/both'].map((path) => `${path} | Host: h${at}.test`)),
  ],
  'trailing comments': [
    `ExpiresActive On # for a while
    ExpiresDefault A600
    AddType text/odd .odd # ours
    DirectoryIndex b.html # not index.html
    AddOutputFilterByType DEFLATE text/css # styles
    Header set X-Colour #fff
    <Location /a.txt> # one file
    Header set X-One 1
    </Location>`,
    gzip('/a.odd', '/sub/', '/a.css', '/a.txt'),
  ],
  'proxied compression': [
    `${PROXY}\nAddOutputFilterByType DEFLATE text/html\n${within('Location /app/packed/plain', 'SetOutputFilter INFLATE')}`,
    [...gzip('/app/page'), '/app/page', '/app/packed', '/app/packed/plain'],
  ],
};
