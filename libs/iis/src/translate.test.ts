import { join } from 'node:path';
import { isIisFile, UserError } from '@bellows/config';
import { expect } from 'chai';
import { folder } from '../../../test/support/folder.ts';
import { readIisFile } from './translate.ts';

function read(content, { name = 'web.config', files = {}, root } = {}) {
  const home = folder({ [name]: content, ...files });
  const notices = [];
  const { values } = readIisFile(join(home, name), root, (line) =>
    notices.push(line.replaceAll(`${home}/`, '')),
  );
  return { values, notices, home };
}

/** `xml` is on line 3. */
const inServer = (xml) => `<configuration>\n<system.webServer>\n${xml}\n</system.webServer></configuration>`;
const inRule = (xml) => inServer(`<rewrite><rules><rule name="a">${xml}</rule></rules></rewrite>`);
const FORBID = '<action type="CustomResponse" statusCode="403"/>';

describe('reading a web.config', () => {
  const header = inServer(
    '<httpProtocol><customHeaders><add name="X-A" value="é€"/></customHeaders></httpProtocol>',
  );
  const declared = (encoding) => `<?xml version="1.0" encoding="${encoding}"?>\n${header}`;
  const forms = {
    'with a BOM and CRLF': `\uFEFF${declared('utf-8').replaceAll('\n', '\r\n')}`,
    'in UTF-16': Buffer.from(`\uFEFF${declared('utf-16')}`, 'utf16le'),
    'in big-endian UTF-16': Buffer.from(`\uFEFF${declared('utf-16')}`, 'utf16le').swap16(),
    'in UTF-8 that claims to be UTF-16': declared('utf-16'),
    'in Windows-1252': Buffer.from(declared('Windows-1252').replace('€', '\x80'), 'latin1'),
    'with a namespace': header.replace('>', ' xmlns="http://schemas.microsoft.com/.NetConfiguration/v2.0">'),
    'in other letter case': header.replaceAll('webServer', 'webserver').replace('name=', 'Name='),
    'with character references, and a DOCTYPE in a comment': `<!-- <!DOCTYPE a> -->${header.replace('é', '&#xE9;')}`,
  };
  for (const [form, content] of Object.entries(forms))
    it(`takes one ${form}, under any name`, () => {
      const { values, notices, home } = read(content, { name: 'site' });
      expect(values.headers).to.deep.equal([{ add: 'X-A', value: 'é€', always: true }]);
      expect([values.root, notices, isIisFile(join(home, 'site'))]).to.deep.equal([home, [], true]);
    });

  it("leaves Apache's files and YAML to their own readers", () => {
    const home = folder({ 'a.config': '<VirtualHost *:80>', 'b.config': 'port: 80' });
    expect(['a.config', 'b.config', 'missing'].filter((name) => isIisFile(join(home, name)))).to.deep.equal(
      [],
    );
  });

  const refused = {
    'malformed XML': [inServer('<a></b>'), /:3: this is not well-formed XML: Missing end tag for element a$/],
    'a bare ampersand': [inServer('<a b="c&d"/>'), /:3: .*Write & as &amp;$/],
    'an empty file': ['', /:1: this is not well-formed XML/],
    'a DOCTYPE': [
      '\n<!DOCTYPE a [<!ENTITY b "c">]><configuration>&b;</configuration>',
      /:2: a DOCTYPE is not allowed/,
    ],
    'deep nesting': [
      inServer('<a>'.repeat(70) + '</a>'.repeat(70)),
      /:3: elements are nested more than 64 deep/,
    ],
    'nesting that would fill the stack': ['<a>'.repeat(30_000), /nested more than 64 deep/],
    'a large file': [' '.repeat(5 * 1024 * 1024), /larger than the limit of 4 MiB/],
    'an undeclared encoding': [Buffer.from(header, 'latin1'), /:3: this line is not valid UTF-8/],
    'an unknown encoding': [declared('ebcdic'), /:1: the encoding ebcdic is not supported/],
    'another kind of XML': ['<project/>', /:1: the outermost element is <project>/],
    'a transform': [inServer('<rewrite xdt:Transform="Insert"/>'), /:3: this is a transform/],
    'a wrong value, at its own line': [
      inServer('<directoryBrowse\nenabled="yes"/>'),
      /:4: enabled: "yes" is not one of true, false/,
    ],
    'a missing attribute': [
      inServer('<staticContent><mimeMap fileExtension=".a"/></staticContent>'),
      /:3: <mimeMap>: the attribute mimeType is missing/,
    ],
    'a wrong time span': [
      inServer(
        '<staticContent><clientCache cacheControlMode="UseMaxAge" cacheControlMaxAge="1y"/></staticContent>',
      ),
      /:3: <clientCache>: "1y" is not a time span/,
    ],
    'a wrong header name': [header.replace('X-A', 'X A'), /:3: <add>: "X A" is not a name/],
    'an unknown security element': [
      inServer('<security><geoBlock/></security>'),
      /:3: <geoBlock>: not understood in <security>, and it may restrict/,
    ],
    'an unknown security attribute': [
      inServer('<security><requestFiltering strict="1"/></security>'),
      /:3: strict: not understood/,
    ],
    'a misplaced restriction': [
      inServer('<ipSecurity allowUnlisted="false"/>'),
      /:3: <ipSecurity>: .* may restrict/,
    ],
    'a misspelled section around one': [
      '<configuration><system.webSrv><security/></system.webSrv></configuration>',
      /<system.webSrv>: .* may restrict/,
    ],
    'a misspelled path': [
      '<configuration><location pth="a"/></configuration>',
      /:1: <location>: the attribute pth/,
    ],
    'a path above the folder': [
      '<configuration><location path="../a"/></configuration>',
      /must name a file or folder below/,
    ],
    "a module's restriction": [
      inServer('<modules><add name="Gate" type="Shop.BasicAuthModule, Shop"/></modules>'),
      /:3: .*"Gate", and it may restrict/,
    ],
    'a denied host name': [
      inServer('<security><ipSecurity><add domainName="a.test"/></ipSecurity></security>'),
      /:3: .*no host names/,
    ],
    'a wrong mask': [
      inServer(
        '<security><ipSecurity><add ipAddress="10.0.0.0" subnetMask="255.0.255.0"/></ipSecurity></security>',
      ),
      /:3: .*not a subnet mask/,
    ],
    'a rate limit': [
      inServer(
        '<security><dynamicIpSecurity><denyByRequestRate enabled="true"/></dynamicIpSecurity></security>',
      ),
      /:3: .*limits by client/,
    ],
    'an override of a lock': [
      '<configuration><location allowOverride="false"><system.web><authorization/></system.web></location>\n<location path="a"><system.web><authorization/></system.web></location></configuration>',
      /:2: <authorization>: it is locked at .*:1/,
    ],
    'an unknown part of a blocking rule': [
      inRule(`<match url="a" fuzzy="true"/>${FORBID}`),
      /:3: fuzzy: .* may restrict/,
    ],
    'an unknown variable in a blocking rule': [
      inRule(`<conditions>\n<add input="{GEO}" pattern="x"/></conditions>${FORBID}`),
      /:4: .*\{GEO\} is not known/,
    ],
    'an invalid pattern': [inRule(`<match url="("/>${FORBID}`), /:3: <rule>: Invalid regular expression/],
    'an unknown map': [
      inRule('<action type="Rewrite" url="{Db:{R:0}}"/>'),
      /:3: <rule>: no rewrite map or function is called "Db"/,
    ],
    'a host that the request would choose': [
      inRule('<action type="Rewrite" url="http://{HTTP_HOST}:81/"/>'),
      /:3: a request could choose the host/,
    ],
    'a configSource outside the folder': [
      inServer('<rewrite configSource="..\\a.config"/>'),
      /:3: configSource: .* within the folder/,
    ],
    'a missing configSource': [
      inServer('<rewrite configSource="a.config"/>'),
      /:3: configSource: cannot read/,
    ],
  };
  for (const [what, [content, message]] of Object.entries(refused))
    it(`refuses ${what}`, () => {
      expect(() => read(content)).to.throw(UserError, message);
    });

  it("refuses a subfolder's file at its own line, in the root that is given", () => {
    const root = folder({ 'a/b/Web.config': inServer('<security><x/></security>') });
    expect(() => read(header, { root })).to.throw(UserError, `${root}/a/b/Web.config:3: <x>`);
  });

  it('gives each unknown part its own line, and ASP.NET one in all', () => {
    const { notices } = read(`<configuration>
      <configSections><section name="shopAuth" type="x"/></configSections><appSettings/>
      <shopAuth/><system.web><compilation debug="true"/></system.web>
      <system.webServer><shiny/>
        <staticContent colour="red"/>
        <rewrite><outboundRules><rule name="a"/></outboundRules></rewrite>
      </system.webServer></configuration>`);
    expect(notices).to.deep.equal([
      'web.config:2: <appSettings>, <shopAuth>, <compilation>: no effect: only ASP.NET and its applications read this',
      'web.config:4: <shiny>: not understood in <system.webServer>, so it has no effect',
      'web.config:5: colour: not understood in <staticContent>, so it has no effect',
      'web.config:6: <outboundRules>: no effect: outbound rules are not read. See the settings "headers" and "replace"',
    ]);
  });

  it("reads the server's compression from an applicationHost.config, and one site's locations", () => {
    const xml = (more) => `<configuration><system.applicationHost/><system.webServer>
      <httpCompression directory="%SystemDrive%\\temp" maxDiskSpaceUsage="200" noCompressionForProxies="true" sendCacheHeaders="true" dynamicCompressionDisableCpuUsage="70">
        <scheme name="gzip" dll="gzip.dll" staticCompressionLevel="10" dynamicCompressionLevel="0"/><remove name="deflate"/>
      </httpCompression></system.webServer>
      <location path="Shop/admin"><system.web><authorization><deny users="*"/></authorization></system.web></location>${more}</configuration>`;
    const { values, notices } = read(xml(''));
    expect(values).to.deep.include({
      cache: { size: '200MiB' },
      guard: { mode: 'cutoff', high: 70, low: 50 },
    });
    expect(values.compression).to.deep.include({
      proxied: false,
      cacheControl: 'max-age=86400',
      gzip: { enabled: true, best: 9, quick: 1 },
      deflate: { enabled: false },
    });
    expect(values.rules[0]).to.include({ path: '/admin', require: 'none' });
    expect(notices.join()).to.include('is a Windows path');
    expect(() => read(xml('<location path="Blog"/>'))).to.throw(UserError, 'several sites');
  });
});

describe('reading a MetaBase.xml', () => {
  const scheme = (
    name,
    extensions,
  ) => `<IIsCompressionScheme\tLocation ="/LM/W3SVC/Filters/Compression/${name}"
    HcCompressionDll="%windir%\\gzip.dll" HcDoDynamicCompression="TRUE" HcDoStaticCompression="${name === 'gzip'}"
    HcDynamicCompressionLevel="4" HcOnDemandCompLevel="10" HcFileExtensions="${extensions}" HcScriptFileExtensions="asp\r\n\t\tphp"/>`;
  const metabase = (xml) =>
    `<?xml version ="1.0"?><configuration xmlns="urn:microsoft-catalog:XML_Metabase_V64_0"><MBProperty>${xml}</MBProperty></configuration>`;
  const schemes = scheme('gzip', 'htm\r\n\t\t\tCSS') + scheme('deflate', 'txt');
  const readMetabase = (xml) => read(metabase(xml), { name: 'MetaBase.xml' });

  it("takes the schemes, under the server's switches", () => {
    const { values, notices } =
      readMetabase(`${schemes}<IIsCompressionSchemes Location="/LM/W3SVC/Filters/Compression/Parameters"
      HcDoDynamicCompression="FALSE" HcDoStaticCompression="TRUE" HcDoOnDemandCompression="TRUE" HcCompressionDirectory="/var/cache/iis"
      HcDoDiskSpaceLimiting="TRUE" HcMaxDiskSpaceUsage="99614720" HcMinFileSizeForComp="1" HcNoCompressionForHttp10="TRUE"
      HcSendCacheHeaders="FALSE" HcExpiresHeader="Wed, 01 Jan 1997 12:00:00 GMT"
      HcNew="1"/>`);
    expect(values.compression).to.deep.equal({
      static: { enabled: true, extensions: ['htm', 'css'] },
      dynamic: { enabled: false, extensions: ['asp', 'php'] },
      onDemand: true,
      minSize: 1,
      http10: false,
      gzip: { best: 9, quick: 4 },
      deflate: { best: 9, quick: 4 },
    });
    expect(values.cache).to.deep.equal({ dir: '/var/cache/iis', size: 99614720 });
    expect(notices).to.deep.equal(['MetaBase.xml:12: HcNew: not understood, so it has no effect']);
  });

  it('closes the paths that any site restricts, and reads where compression is off', () => {
    const { values, notices } = readMetabase(`${schemes}
      <IIsWebService Location="/LM/W3SVC" AuthFlags="AuthAnonymous" ScriptMaps=".asp,asp.dll,5,GET\n .cer,asp.dll,5"/>
      <IIsWebVirtualDir Location="/LM/W3SVC/1/ROOT" AccessFlags="AccessRead | AccessScript"/>
      <IIsWebDirectory Location="/LM/W3SVC/1/ROOT/Staff" AuthFlags="AuthNTLM"/>
      <IIsWebDirectory Location="/LM/W3SVC/1/ROOT/Staff/help" AuthFlags="AuthAnonymous" AccessSSLFlags="AccessSSL"/>
      <IIsWebDirectory Location="/LM/W3SVC/2/root/raw" DoStaticCompression="FALSE"/>`);
    expect(values.rules.map((rule) => ({ ...rule, name: undefined }))).to.deep.equal(
      [
        { pattern: '^(?:/staff)(?:/|$)', require: 'none' },
        { pattern: '^(?:/raw)(?:/|$)', compression: { static: { enabled: false } } },
        { pattern: '^(?:/staff/help)(?:/|$)', require: 'all', requireTls: true },
        { filePattern: '(?:\\.asp|\\.cer)$', static: { scripts: 'all' } },
      ].map((rule) => ({ ...rule, name: undefined })),
    );
    expect(notices.join()).to.match(/MetaBase.xml:12: AuthFlags: this restricts access/);
  });

  it('refuses a wrong value, and a file with no scheme', () => {
    expect(() => readMetabase(schemes.replace('"4"', '"high"'))).to.throw(
      UserError,
      ':3: HcDynamicCompressionLevel: "high" is not a whole number',
    );
    expect(() => readMetabase('')).to.throw(UserError, 'has no <IIsCompressionScheme>');
  });
});
