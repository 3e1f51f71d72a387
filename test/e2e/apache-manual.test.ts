// Takes the names from Apache's installed manual, so that none can be overlooked.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { DIRECTIVES, HONOURED_PARAMETERS, IDLE_PARAMETERS } from '@bellows/apache';
import { apacheManual } from '../support/debian.ts';
import { fromApache } from '../support/listening.ts';

const pageOf = (module) => readFileSync(join(apacheManual(), `en/mod/${module}.html`), 'utf8');
const textOf = (html) =>
  html
    .replace(/<[^>]+>/g, '')
    .replaceAll('&lt;', '<')
    .replaceAll('&gt;', '>')
    .trim();
const namesIn = (html, pattern) => [...html.matchAll(pattern)].map(([, name]) => textOf(name));

/** A directive that every edition of each page has, which shows that the page was read. */
const PAGES = {
  core: '<VirtualHost>',
  mod_proxy: 'ProxyPassInherit',
  mod_proxy_connect: 'AllowCONNECT',
  mod_headers: 'RequestHeader',
  mod_deflate: 'DeflateMemLevel',
  mod_auth_digest: 'AuthDigestQop',
};

describe("Apache's manual", () => {
  const statuses = new Map(
    DIRECTIVES.flatMap(({ names, status }) => names.split(' ').map((name) => [name.toLowerCase(), status])),
  );
  const directivesOf = (module) =>
    namesIn(pageOf(module), /class="directive-section"><h2[^>]*>(.*?) (?:<a[^>]*>)?Directive/g);

  for (const [module, known] of Object.entries(PAGES)) {
    it(`has no directive of ${module} that is missing from the table`, () => {
      expect(directivesOf(module)).to.include(known);
      expect(directivesOf(module).filter((name) => !statuses.has(name.toLowerCase()))).to.eql([]);
    });
  }

  it('has no directive of mod_proxy that is refused', () => {
    expect(directivesOf('mod_proxy').filter((name) => statuses.get(name.toLowerCase()) === 'refused')).to.eql(
      [],
    );
  });

  it('has no parameter of a worker or a balancer that is neither honoured nor explained', () => {
    const page = pageOf('mod_proxy');
    const tables = page.slice(
      page.indexOf('Worker|BalancerMember parameters'),
      page.indexOf('A sample balancer setup'),
    );
    const parameters = namesIn(tables, /<tr[^>]*>\s*<td>([a-z]+)<\/td>/g);
    expect(parameters).to.include.members(['min', 'lbset', 'lbmethod', 'forcerecovery']);
    const handled = [...HONOURED_PARAMETERS, ...IDLE_PARAMETERS.flatMap(([names]) => names.split(' '))];
    expect(parameters.filter((name) => !handled.includes(name))).to.eql([]);
  });

  it('has no variable of mod_proxy_http that is without a meaning or a reason', () => {
    const [section] = /<h2 id="env".*?<\/dl>/s.exec(pageOf('mod_proxy_http'));
    const variables = namesIn(section, /<dt>(.*?)<\/dt>/g).flatMap((term) => term.split(' or '));
    expect(variables).to.include('proxy-sendcl');
    const { notices } = fromApache(variables.map((name) => `SetEnv ${name} 1`).join('\n'));
    expect(notices.map((line) => line.split(': ').slice(1, 3).join(' '))).to.eql([
      'proxy-sendextracrlf no effect',
      'proxy-initial-not-pooled no effect',
    ]);
  });
});
