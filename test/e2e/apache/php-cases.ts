// PHP through FastCGI, and expressions. See sites.ts and cases.ts.
const within = (section, text) => `<${section}>\n${text}\n</${section.split(' ')[0]}>`;
const LOGIN = 'AuthType Basic\nAuthName Club\nAuthUserFile ${KEYS}/users';
const as = (user) => `Authorization: Basic ${btoa(`${user}:pw`)}`;
const script = (code) => `<?php ${code}`;

const CONDITIONS = [
  ...[
    "'a' < 'b'",
    "'10' < '9'",
    '10 -lt 9',
    '10 gt 9',
    "'a' . 'b' == 'ab'",
    'true && !false || false',
    'not true or true and false',
  ],
  ...[
    "%{QUERY_STRING} in {'a', 'b=1'}",
    '%{QUERY_STRING} -in {%{HTTP:X-A}}',
    '%{QUERY_STRING} =~ /^B=(\\d)/i && $1 == 1',
    '%{REQUEST_URI} !~ m#^/a\\.#',
  ],
  ...[
    '-z %{QUERY_STRING}',
    "-n req('X-A')",
    '-T %{HTTP:X-A}',
    "-R '127.0.0.0/8'",
    "%{REMOTE_ADDR} -ipmatch '10.1'",
    '-f %{REQUEST_FILENAME}',
    "-d '%{DOCUMENT_ROOT}/sub'",
    "-e '%{DOCUMENT_ROOT}/gone'",
    '-s %{REQUEST_FILENAME}',
  ],
  ...[
    "%{REQUEST_URI} -strmatch '/*.h?ml'",
    "%{REQUEST_URI} -fnmatch '/*.html'",
    "%{REQUEST_URI} -strcmatch '/[A-C].*'",
    '%{REQUEST_STATUS} >= 400',
    '%{CONTENT_TYPE} =~ m|text/html|',
    "resp('X-C0') == 'yes'",
    "reqenv('SEEN') == '1'",
  ],
];
const VALUES = [
  '%{md5:%{QUERY_STRING}} %{sha1:a} %{base64:%{REQUEST_URI}} %{unbase64:YQ==}',
  '%{toupper:%{HTTP_HOST}} %{tolower:A} %{escape:a b&%{HTTP:X-A}} %{unescape:a%20%2F}',
  '%{REQUEST_METHOD} %{HTTPS} %{HTTP2} %{SERVER_PROTOCOL_VERSION} %{THE_REQUEST} %{ldap:a,b} %{filesize:%{DOCUMENT_ROOT}/a.html} \\101 50% $',
];

export const PHP_CASES = {
  scripts: {
    files: { 'caf é.php': script('echo $_SERVER["SCRIPT_NAME"];'), 'dir.php/index.html': 'in a folder' },
    requests: [
      ...[
        '/',
        '/?a=1',
        '/app',
        '/app/',
        '/p.php?a=%20',
        '/p.php/',
        '/p.php/a/b.css?c',
        '/p.php/caf%C3%A9%20',
        '//sub/./p.php',
        '/sub/../p%2Ephp',
        '/caf%20%C3%A9.php',
        '/dir.php/',
      ],
      ...[
        '/gone.php',
        '/gone/p.php',
        '/a.png/x.php',
        '/p.php.',
        '/p.PHP',
        '/p.php%20',
        '/p.php/%2e%2e/a.html',
      ],
      ...[
        'HEAD /p.php',
        'OPTIONS /p.php',
        'DELETE /p.php',
        'POST /app/ | Content-Type: text/plain | Body: text',
        'PUT /p.php | Transfer-Encoding: chunked | Body: chunks',
      ],
      '/p.php | Proxy: http://else.test | X_Under: 1 | X-Dash: 2 | Authorization: Bearer 3 | Cookie: a=1',
    ],
  },
  replies: {
    files: {
      'moved.php': script('header("Location: /a.html");'),
      'teapot.php': script(
        'header("HTTP/1.1 418 Short"); setcookie("a", "1"); setcookie("b", "2"); echo "tea";',
      ),
      'none.php': script('http_response_code(204);'),
      'tagged.php': script('header(\'ETag: "1"\'); echo "tagged";'),
      'long.php': script(
        'for ($i = 0; $i < 5000; $i++) { echo str_repeat("$i ", 20); if ($i % 999 == 0) flush(); }',
      ),
      'fatal.php': script('nonsense();'),
    },
    requests: [
      '/moved.php',
      '/teapot.php',
      '/none.php',
      '/tagged.php',
      '/tagged.php | If-None-Match: "1"',
      '/long.php',
      '/fatal.php',
    ],
  },
  'a login': {
    server: `${within('Location /p.php', `${LOGIN}\nRequire valid-user`)}\n${within('Directory @ROOT/sub', `CGIPassAuth On`)}\n${within('Files index.php', 'Require all denied')}`,
    requests: [
      '/p.php',
      `/p.php | ${as('ada')}`,
      `/sub/p.php | ${as('ada')}`,
      '/',
      '/index.php/a.css',
      '/sub/p.php/index.php',
    ],
  },
  variables: {
    server: `ServerAdmin admin@own.test\nSetEnv App_Mode live\nSetEnv HTTP_MOD_REWRITE On\nSetEnvIf X-Secure yes HTTPS=on\nRequestHeader set X-Added 1
      ProxyFCGISetEnvIf "reqenv('SCRIPT_NAME') =~ m#^/(\\w+)/#" SECTION "in $1 of %{HTTP_HOST}"\nProxyFCGISetEnvIf true !App_Mode`,
    requests: ['/p.php', '/sub/p.php | X-Secure: yes', '/p.php | Mod-Rewrite: Off # header variables'],
  },
  handlers: {
    files: {
      'sub/.htaccess': 'AddHandler "proxy:fcgi://${PHP}" .inc\n',
      'sub/a.inc': script('echo "run";'),
      'app/.htaccess': within('Files *', 'SetHandler none'),
      'empty/.htaccess': within('IfModule mod_php.c', 'php_flag engine off\nphp_value memory_limit 1G'),
      'empty/up.php': script('echo "run";'),
      'private/.htaccess': 'AcceptPathInfo Off',
      'private/p.php': script('echo "run";'),
    },
    requests: [
      '/sub/a.inc',
      '/sub/a.inc/more',
      '/app/index.php # script source',
      '/empty/up.php # engine off',
      '/private/p.php',
    ],
  },
  "header rules and a script's headers": {
    files: {
      '.htaccess': `Header set Set-Cookie HttpOnly\nHeader set Cache-Control public\nHeader unset X-Own\nHeader always unset X-Gone\nHeader set Content-Type text/plain
        ${within('Files own.php', 'Header always edit Set-Cookie $ ;Secure')}\nHeader onsuccess unset X-Frame\nHeader always set X-Frame DENY\nHeader always set X-Kept 1\nHeader unset X-Kept\nErrorDocument 404 /a.html`,
      'own.php': script(
        'setcookie("id", "1"); header("Cache-Control: no-store"); header("X-Own: 1"); header("X-Gone: 1"); header("Content-Length: "); echo "own";',
      ),
    },
    requests: ['/own.php', '/b.html', '/gone'],
  },
  'lines that real files have': {
    files: {
      '.htaccess': `AddType application/wasm .wasm.gz\nAddHandler cgi-script .pl\nOptions -ExecCGI\nRedirect 301 old.html /new.html\nRedirect 301 /a%20b /c
        ${within('FilesMatch "^b\\.(?i:HTML|x)$"', 'Require all denied')}\nRedirectMatch 410 /(?i)README\n${within('IfModule LiteSpeed', 'RewriteCond %{REQUEST_URI} a\nRewriteRule . - [F]')}`,
      'a.pl': 'print 1',
    },
    requests: ['/a.html', '/b.html', '/readme', '/old.html', '/a%20b', '/a.pl # script source'],
  },
  'possessive repeats': {
    files: {
      '.htaccess': `RewriteEngine On\n${['^one/([^/]++)/(\\d*+)$', '^two/(\\w++)x', '^three/(a?+)(a{1,2}+)(a*)$', '^four/((?i)a++)(.*)'].map((pattern) => `RewriteRule ${pattern} /to/$1-$2 [R,L]`).join('\n')}`,
    },
    requests: ['/one/a/12', '/one/a/', '/two/ax', '/three/a', '/three/aa', '/three/aaaaa', '/four/aAb'],
  },
  "a firewall's rule and a long query": {
    files: {
      '.htaccess':
        'RewriteEngine On\nRewriteCond %{QUERY_STRING} ((.*)header:|(.*)set-cookie:(.*)=) [NC]\nRewriteRule .* - [F]',
    },
    requests: ['', 'Header:'].map((end) => `/a.html?${'a=1&'.repeat(1900)}${end}`),
  },
  'a POST to a missing file': { requests: ['POST /gone | Body: a', 'POST /sub/gone/ | Body: a'] },
  'a fallback script': {
    files: {
      '.htaccess': 'FallbackResource /index.php',
      'sub/.htaccess': 'FallbackResource disabled\nDirectoryIndex none.html /p.php',
    },
    requests: ['/x/y?z', 'POST /x | Body: a', '/a.html', '/gone.php', '/sub/x', '/sub/', '/empty/', '/app/'],
  },
  MultiViews: {
    files: {
      '.htaccess': 'Options +MultiViews\nAddType text/html .php',
      'one.txt': 'one',
      'one.txt.unknown': '1',
    },
    requests: [
      '/one',
      '/b',
      '/sub/a',
      '/a',
      '/a | Accept: text/html',
      '/a | Accept: image/*, */*',
      '/a | Accept: text/*;q=0.5, text/html;q=0.4',
      '/b | Accept: image/png',
      '/gone',
      '/p?a',
      '/p/more',
    ],
  },
  conditions: {
    server: `SetEnvIfExpr "%{QUERY_STRING} =~ /^b=(.)/" SEEN=$1\n${CONDITIONS.map(
      (expression, at) => `Header always set X-C${at} yes "expr=${expression}"`,
    )
      .join('\n')
      .replace("resp('X-C0') == 'yes'", "resp('ETag') != ''")}`,
    requests: ['/a.html', '/a.html?b=1 | X-A: b=1', '/sub/a.html?a | X-A: Off', '/a.css?B=2'],
  },
  interpolation: {
    server: `${VALUES.map((value, at) => `Header set X-V${at} "expr=${value}"`).join('\n')}\nRequestHeader set X-Scheme expr=%{REQUEST_SCHEME}
      ErrorDocument 404 "No page at %{REQUEST_URI}"\nErrorDocument 403 /p.php?from=%{escape:%{REQUEST_URI}}\n${within('Location /closed', 'Require all denied')}
      ${within('Location /away', 'Redirect 301 "https://else.test%{REQUEST_URI}"')}`,
    requests: ['/a.html?q | X-A: <b>', '/gone', '/%3Cb%3E # escaped page', '/closed/a%20b', '/away/a%20b?c'],
  },
  'If, ElseIf and Else': {
    server: [
      within(
        `If "%{QUERY_STRING} == 'a'"`,
        `Header append X-Branch a\n${within(`If "-n req('X-In')"`, 'Header append X-Branch inner')}`,
      ),
      within(`ElseIf "%{QUERY_STRING} =~ /^[ab]/"`, 'Header append X-Branch b'),
      within('Else', 'Header append X-Branch else'),
      within('Location /', 'Header append X-Branch location'),
      within(`If "%{HTTP_HOST} =~ /^old\\./"`, 'Redirect permanent / http://new.test/'),
      within('Directory @ROOT/private', within(`If "req('X-Key') != 'open'"`, 'Require all denied')),
    ].join('\n'),
    files: {
      'sub/.htaccess': within(
        'Files a.html',
        within(`If "%{REQUEST_METHOD} == 'GET'"`, 'Header append X-Branch file'),
      ),
    },
    requests: [
      '/a.html?a',
      '/a.html?a | X-In: 1',
      '/a.html?b',
      '/a.html',
      '/a.html?c | Host: old.@HOST',
      '/private/a.html | X-Key: open',
      '/private/a.html',
      '/sub/a.html',
      'HEAD /sub/a.html',
      '/sub/',
    ],
  },
  "a section's named groups": {
    server: [
      within(
        'LocationMatch "^/(?<area>sub|private)/(?P<more>deep/)?"',
        `Header always set X-Area %{MATCH_AREA}e\nHeader set X-More 1 env=MATCH_MORE\n${within(`If "env('MATCH_AREA') == 'private'"`, 'Require all denied')}`,
      ),
      within('DirectoryMatch "^@ROOT/(?<folder>app)/"', `Require expr "%{env:MATCH_FOLDER} == req('X-Key')"`),
    ].join('\n'),
    files: {
      '.htaccess': within('FilesMatch "^(?<name>\\w+)\\.css$"', 'Header set X-Name expr=%{env:MATCH_NAME}'),
    },
    requests: [
      '/sub/a.html',
      '/sub/deep/a.html',
      '/sub/p.php',
      '/private/a.html',
      '/a.css',
      '/app/index.php',
      '/app/index.php | X-Key: app',
    ],
  },
  'expressions in Require and RewriteCond': {
    server: `${within('Location /private', `${LOGIN}\nRequire expr %{REMOTE_USER} == 'ada'`)}\n${within('Location /sub', `Require expr "md5(req('X-Key')) == '0cc175b9c0f1b6a831c399e269772661'"`)}
      RewriteEngine On\nRewriteCond expr "%{QUERY_STRING} =~ /id=(\\d+)/ && $1 -gt 5"\nRewriteRule ^/item /p.php/%1 [PT]\nRewriteCond expr "! %{HTTP_REFERER} -strmatch '*://%{HTTP_HOST}/*'"\nRewriteRule ^/a\\.png - [F]`,
    requests: [
      '/private/a.html',
      `/private/a.html | ${as('ada')}`,
      `/private/a.html | ${as('bob')}`,
      '/sub/a.html | X-Key: a',
      '/sub/a.html',
      '/item?id=7',
      '/item?id=3',
      '/a.png',
    ],
  },
};

/** Without the shared SetHandler. `${ROOT}` has the scripts. */
export const ROUTED_CASES = {
  'ProxyPassMatch to a port': 'ProxyPassMatch ^/(.*\\.php(/.*)?)$ fcgi://${PHP}${ROOT}/$1',
  'ProxyPassMatch to a socket': 'ProxyPassMatch ^/(.*\\.php(/.*)?)$ unix:${SOCKET}|fcgi://localhost${ROOT}/',
  'a balancer as the handler': `${within('Proxy balancer://php', 'BalancerMember fcgi://${PHP}')}\n${within('FilesMatch \\.php$', 'SetHandler proxy:balancer://php')}`,
  'a named worker as the handler': `${within('Proxy "unix:${SOCKET}|fcgi://php-fpm"', 'ProxySet disablereuse=off timeout=60')}\n${within('FilesMatch \\.php$', within('If "-f %{REQUEST_FILENAME}"', 'SetHandler proxy:fcgi://php-fpm'))}`,
};
