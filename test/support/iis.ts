// Sites that a web.config configures, in the test's own process.
import { join } from 'node:path';
import { readIisFile } from '@bellows/iis';
import { expect } from 'chai';
import { parse, stringify } from 'yaml';
import { loadedEngineWith } from './engine.ts';
import { folder } from './folder.ts';

export const configuration = (xml) => `<configuration>${xml}</configuration>`;
export const server = (xml) => `<system.webServer>${xml}</system.webServer>`;
export const security = (xml) => server(`<security>${xml}</security>`);
export const location = (path, xml) => `<location path="${path}">${xml}</location>`;

/** Each of `names` is a file that holds its own name. The settings go through YAML, as those of `bellows import` do. */
export async function iisSite(xml, names = '', { files = {}, settings = {} } = {}) {
  const own = Object.fromEntries((names.match(/\S+/g) ?? []).map((name) => [name, name]));
  const root = folder({ ...own, ...files, 'web.config': configuration(xml) });
  const notices = [];
  const { values } = readIisFile(join(root, 'web.config'), undefined, (line) =>
    notices.push(line.replace(`${root}/`, '')),
  );
  const { get } = await loadedEngineWith({ ...parse(stringify(values)), ...settings });

  /** A redirect's status and target, the body of a 200, or else the status. `request` may start with a method. */
  async function answer(request, headers, parts) {
    const [target, method = 'GET'] = request.split(' ').reverse();
    const reply = await get(target, headers, { method, ...parts });
    if (reply.headers.location !== undefined) return `${reply.status} ${reply.headers.location}`;
    return reply.status === 200 ? reply.text : reply.status;
  }

  /** Asserts the answer to each key of `expected`. */
  async function check(expected, headers, parts) {
    const found = {};
    for (const request of Object.keys(expected)) found[request] = await answer(request, headers, parts);
    expect(found).to.deep.equal(expected);
  }
  return { root, notices, get, answer, check };
}
