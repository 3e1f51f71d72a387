// Each of Apache's directives that is not refused: whether it takes effect, where it may stand, and its arguments.
import { join } from 'node:path';
import { folder } from '../../support/folder.ts';
import { ranged } from './compare.ts';
import { importFrom } from './source.ts';

const OVERRIDES = ['authconfig', 'fileinfo', 'indexes', 'limit', 'options'];

const section = (name, argument, inside = '') => [
  `<${name}>`,
  `<${name} ${argument}>\n${inside}\n</${name}>`,
];
const inFolder = ([name, text]) => [name, section('Directory', '/srv', text)[1]];

/** A use of each section, and of each directive that is read before the table is consulted. */
const STRUCTURE = [
  ...['Directory', 'DirectoryMatch', 'Location', 'LocationMatch'].map((name) => section(name, '/srv')),
  ...['Files', 'FilesMatch', 'IfDefine', 'IfFile'].map((name) => section(name, 'a')),
  ...['Proxy', 'ProxyMatch'].map((name) => section(name, 'http://127.0.0.1:3000/')),
  ...['IfDirective', 'IfSection'].map((name) => section(name, 'Files')),
  section('IfModule', 'mod_deflate.c'),
  section('IfVersion', '>= 2.4'),
  section('VirtualHost', '*:8080'),
  ...['Limit', 'LimitExcept'].map((name) => inFolder(section(name, 'GET', 'Require all denied'))),
  ...['RequireAll', 'RequireAny'].map((name) => inFolder(section(name, '', 'Require all denied'))),
  ...['Include', 'IncludeOptional'].map((name) => [name, `${name} other.conf`]),
  ...['Define', 'UnDefine'].map((name) => [name, `${name} NAME`]),
  ['ServerRoot', 'ServerRoot /'],
  ['LoadModule', 'LoadModule deflate_module modules/mod_deflate.so'],
];

function loads(readApacheFile, text) {
  try {
    return Boolean(
      readApacheFile(join(folder({ 'httpd.conf': text, 'other.conf': '' }), 'httpd.conf'), {}, () => {}),
    );
  } catch {
    return false;
  }
}

function placesOf(place) {
  if (place === 'server') return [];
  const overrides = place === 'all' ? OVERRIDES : [place ?? []].flat();
  return ['in a section', ...overrides.map((name) => `under AllowOverride ${name}`)];
}

export async function describeDirectives(version) {
  const { BY_NAME } = await importFrom(version, 'libs/apache/src/directives/table.ts');
  const { readApacheFile } = await importFrom(version, 'libs/apache/src/translate.ts');
  const described = {};
  // Release 0.1.0 has `place` for `context`.
  for (const { name, status, place, context = place, count = [1, 1] } of BY_NAME.values()) {
    if (status === 'refused') continue;
    described[name] = status ? [] : ['honoured', ranged('arguments', ...count), ...placesOf(context)];
  }
  for (const [name, text] of STRUCTURE)
    if (loads(readApacheFile, text)) (described[name] ??= []).push('loads');
  return described;
}
