import { join } from 'node:path';
import { expect } from 'chai';
import { translateRegex, UserError } from '@bellows/config';
import fc from 'fast-check';
import { folder, write } from '../../../test/support/folder.ts';
import { DIRECTIVES } from './directives/table.ts';
import { readHtaccess } from './htaccess.ts';
import { translateExpression } from './syntax/expression.ts';
import { readApacheFile } from './translate.ts';

const home = folder();
const path = join(home, 'httpd.conf');

function read(content, notices = []) {
  write(home, { 'httpd.conf': content });
  return readApacheFile(path, {}, (line) => notices.push(line)).values;
}

function problems(content) {
  try {
    read(content);
  } catch (error) {
    return error.message.replaceAll(`${home}/`, '').split('\n');
  }
  return [];
}

describe("reading Apache's files", () => {
  it('reads the same from CRLF, a BOM, UTF-16 and other letter case', () => {
    const clean = '# é\nDocumentRoot \\\n  site\nOptions +Indexes\nRequire all denied\n';
    const forms = [
      `\ufeff${clean.replaceAll('\n', '\r\n')}`,
      Buffer.from(`\ufeff${clean}`, 'utf16le'),
      clean.toUpperCase().replace('SITE', 'site'),
    ];
    for (const form of forms) expect(read(form)).to.deep.equal(read(clean));
  });

  it('passes over two lines that Apache refuses and release 0.1.0 loaded, unless they would run something', () => {
    const inSection = (line) => `<Location />\n${line}\n</Location>`;
    for (const line of ['ProxyRequests Off', 'SetHandler none .html']) {
      const notices = [];
      expect(read(inSection(line), notices)).to.deep.equal(read(inSection('')));
      expect(notices).to.have.length(1);
    }
    expect(['ProxyRequests On', 'SetHandler php-script .php'].map(inSection).flatMap(problems)).to.deep.equal(
      [
        'httpd.conf:2: ProxyRequests: not allowed within this section',
        'httpd.conf:2: SetHandler: takes 1 argument, not 2',
      ],
    );
  });

  it("refuses two headers for the client's address, and says when no proxy is trusted", () => {
    const notices = [];
    read('RemoteIPHeader X-Real-IP', notices);
    expect(notices.join()).to.include('has no effect without RemoteIPTrustedProxy');
    expect(problems('RemoteIPHeader X-Real-IP\nRemoteIPHeader CF-Connecting-IP')).to.deep.equal([
      'httpd.conf:2: RemoteIPHeader: all sites share one header, and an earlier line names X-Real-IP',
    ]);
  });

  it('gives an upstream that is down the page for 503, unless 502 has its own', () => {
    const lines = ['ErrorDocument 503 /down.html', 'ErrorDocument 502 /bad.html'];
    const pageFor502 = (chosen) => read(chosen.join('\n')).errorDocuments[502];
    expect([lines.slice(0, 1), lines, lines.toReversed()].map(pageFor502)).to.deep.equal([
      '/down.html',
      '/bad.html',
      '/bad.html',
    ]);
  });

  it("reads mod_cache's directives, and lets CacheDisable overrule a later CacheEnable", () => {
    const notices = [];
    const { rules, proxy, sites } = read(
      `<IfModule mod_cache.c>
        CacheDisable /app/me
        CacheEnable disk /app
        CacheRoot /var/cache/apache2
        CacheDefaultExpire 60
        CacheLastModifiedFactor 0.5
        CacheIgnoreHeaders Set-Cookie X-Id
      </IfModule>
      <VirtualHost *:80>
        CacheIgnoreNoLastMod On
        <Location /app>
          CacheEnable socache
        </Location>
      </VirtualHost>`,
      notices,
    );
    const summary = (list) => list.map((rule) => `${rule.pattern ?? rule.path} ${rule.proxy.cache}`);
    expect(summary(rules)).to.deep.equal(['^/app true', '^/app/me false']);
    expect(summary(sites[0].rules)).to.deep.equal(['/app true', '^/app/me false']);
    expect(proxy).to.deep.include({
      cacheLifetime: '60s',
      cacheLifetimeFor: 'etag-only',
      cacheHeuristic: 50,
      cacheIgnoreHeaders: ['Set-Cookie', 'X-Id'],
    });
    expect(sites[0].proxy).to.include({ cacheLifetime: '60s', cacheLifetimeFor: 'no-last-modified' });
    expect(notices.join()).to.include('CacheRoot');
  });

  it('reads a realm in Windows-1252, and reports such a byte anywhere else', () => {
    expect(read(Buffer.from('AuthName "Caf\xe9 \x96 staff"', 'latin1'))).to.deep.equal(
      read('AuthName "Café – staff"'),
    );
    expect(problems(Buffer.from('\nDocumentRoot caf\xe9', 'latin1'))[0]).to.match(/:2: .*E9/i);
  });

  it('lists all that it refuses at once, with the place and what to do', () => {
    const lines = problems(
      'RewriteMap a prg:b\nAction a /b\nStrictHostCheck On\nProxyPass / ftp://a/\nHeadr set a b\nDeflateCompressionLevel 12\n<If "truth">\n</If>\nDocumentRoot c:\\www',
    );
    const expected = [
      /:1: RewriteMap: .*Use a txt map/,
      /:2: .*SetHandler or ProxyPass/,
      /:3: .*Add a first <VirtualHost>/,
      /:4: .*FTP is not supported/,
      /:5: .*Did you mean Header/,
      /:6: .*from 1 to 9/,
      /:7: <If>/,
      /:9: .*Windows path/,
    ];
    for (const pattern of expected) expect(lines.join('\n')).to.match(pattern);
  });

  it("refuses another module's guards and hooks in a skipped block, and ignores its other directives", () => {
    const inBlock = (line) => problems(`<IfModule mod_other.c>\n${line}\n</IfModule>`).join();
    for (const line of [
      'PerlAuthenHandler Site::Members',
      'PerlFixupHandler Site::Members',
      'LuaHookAccessChecker guard.lua check',
      'WSGIAccessScript guard.py',
      'FcgidAuthorizer guard',
      'AuthTokenPrefix /downloads/',
      'TKTAuthLoginURL /login',
      'QS_DenyRequestLine +data deny /data',
      'VirtualDocumentRoot /srv/%0',
    ])
      expect(inBlock(line), line).to.match(/httpd\.conf:2: .*restricts access/);
    for (const line of ['Action text/html /run', 'XBitHack on', 'AddOutputFilterByType INCLUDES text/html'])
      expect(inBlock(line), line).to.match(/httpd\.conf:2: .*would send their source/);
    for (const line of [
      'AuthLDAPURL ldap://directory/',
      'AuthName staff',
      'WSGIPassAuthorization On',
      'SecRequestBodyAccess On',
      'PerlLogHandler Site::Log',
      'AuthCookieEnabled off',
      'DOSBlockingPeriod 10',
      'Action php-cgi /cgi-bin/php',
      'XBitHack off',
    ])
      expect(inBlock(line), line).to.equal('');
  });

  it('gives one notice for all that only tunes the process, and one for a skipped block', () => {
    const notices = [];
    read(
      'EnableMMAP Off\nRLimitCPU 1\nenablemmap On\n<IfModule mod_php.c>\nphp_flag a b\n</IfModule>',
      notices,
    );
    expect(notices.map((line) => line.replace(`${path}:`, ''))).to.deep.equal([
      '4: <IfModule mod_php.c>: skipped, because Bellows has no mod_php',
      "1: EnableMMAP, RLimitCPU: only tunes Apache's process, and has no effect",
    ]);
  });

  it('refuses loops, deep nesting and text that doubles', () => {
    expect(problems('Include httpd.conf')).to.deep.equal([
      'httpd.conf:1: Include: httpd.conf includes itself',
    ]);
    expect(problems('<IfDefine !a>\n'.repeat(50_000))[0]).to.include('nested more than 32');
    expect(problems(`Define a xx\n${'Define a ${a}${a}\n'.repeat(60)}`)[0]).to.include('longer than 65536');
    write(
      home,
      Object.fromEntries(
        Array.from({ length: 30 }, (_, n) => [`${n}.inc`, `IncludeOptional ${n + 1}.inc\n`.repeat(2)]),
      ),
    );
    expect(problems('Include 0.inc')[0]).to.include('more than 2000 files');
  });

  it('rejects directives that an .htaccess may not contain', () => {
    for (const line of [
      'Include /etc/hosts',
      'ProxyPass / http://a/',
      'Alias / /',
      'Options Indexes',
      '<Location />\n</Location>',
    ]) {
      write(home, { '.htaccess': line });
      expect(() => readHtaccess(join(home, '.htaccess'), ['fileinfo'], home, () => {}), line).to.throw(
        /htaccess:1: .*not allowed/,
      );
    }
  });

  it('translates PCRE, and refuses what JavaScript cannot express', () => {
    const same = {
      '\\.(?i:p\\x4a[a-c_]\\d)b': '\\.(?:[pP]\\x4a[a-cA-C_]\\d)b',
      'a((?i)b)c(?i)d(?-i)e': 'a([bB])c[dD]e',
      '(?i)\\Aa\\z': '(?i)^a$',
      '(?P<n>a)(?P=n)(?#no)': '(?<n>a)\\k<n>',
      '[][:digit:]\\h]\\Qa.b\\E': '[\\]0-9 \\t]a\\.b',
      'a\\++\\x{e9}': 'a\\++\\u00e9',
    };
    for (const [pcre, translated] of Object.entries(same)) expect(translateRegex(pcre)).to.equal(translated);
    for (const pcre of ['(ab)++', '(a)\\1*+', '(?>a)', '(?R)', 'a\\Kb', '\\p{L}', '(*FAIL)', '(?x) a', '('])
      expect(() => translateRegex(pcre), pcre).to.throw(UserError);
  });

  describe('any input', () => {
    const words =
      'On Off / /a * ~ ! 0 404 -1 "" \' \\ ${a} a=b env=a expr=( set always edit not all from ip 10.1 1.2.3.4/9.9.9.9 user mime reqheader text/html DEFLATE http://a:1/$1 balancer://b *:80 [::1]:1 __proto__ constructor ( [ % . access plus';
    const word = fc.oneof(
      { weight: 5, arbitrary: fc.constantFrom(...words.split(' ')) },
      fc.string({ unit: 'binary', maxLength: 6 }),
    );
    const args = fc.array(word, { maxLength: 4 }).map((list) => list.join(' '));
    const names = DIRECTIVES.filter(({ read: reader }) => reader).flatMap((directive) =>
      directive.names.split(' '),
    );
    const sections =
      'VirtualHost Directory Files FilesMatch Location LocationMatch Proxy Limit RequireAll IfModule IfVersion IfDefine'.split(
        ' ',
      );
    const { block } = fc.letrec((tie) => ({
      block: fc.array(tie('item'), { maxLength: 4 }).map((items) => items.join('\n')),
      item: fc.oneof(
        { maxDepth: 3 },
        fc.tuple(fc.constantFrom(...names, 'Define'), args).map((pair) => pair.join(' ')),
        fc
          .tuple(fc.constantFrom(...sections), word, tie('block'))
          .map(([name, argument, inside]) => `<${name} ${argument}>\n${inside}\n</${name}>`),
      ),
    }));

    it('gives settings or a located error', () => {
      const outcomes = new Set();
      const check = (content) => {
        try {
          outcomes.add(typeof read(content));
        } catch (error) {
          if (!(error instanceof UserError)) throw error;
          for (const line of error.message.split('\n')) expect(line).to.match(/httpd\.conf(:\d+)?: /);
          outcomes.add('error');
        }
      };
      fc.assert(fc.property(fc.oneof({ weight: 9, arbitrary: block }, fc.uint8Array()), check), {
        seed: 8,
        numRuns: Number(process.env.FUZZ_RUNS ?? 1000),
      });
      expect([...outcomes]).to.have.members(['object', 'error']);
    });

    it('gives a condition or an error for an expression', () => {
      const token = fc.constantFrom(
        ..."%{HTTPS} %{REQUEST_URI} %{x} req ( ) 'a' ' 1 == =~ /a/ m#(#i ! && || in { } , -z -ge -strmatch true".split(
          ' ',
        ),
      );
      const check = (tokens) => {
        try {
          expect(translateExpression(tokens.join(' '))).to.be.an('object');
        } catch (error) {
          expect(error).to.be.instanceOf(UserError);
        }
      };
      fc.assert(fc.property(fc.array(token), check), { seed: 8, numRuns: 3000 });
    });
  });
});
