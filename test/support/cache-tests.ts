// Runs http-cache-tests (https://cache-tests.fyi, by Mark Nottingham, BSD-3-Clause), which is installed at run time.
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { npmInstalled } from './npm.ts';
import { upstream } from './upstream.ts';

export async function cacheTests() {
  const home = join(npmInstalled('http-cache-tests@0.4.5'), 'node_modules/http-cache-tests');
  const load = async (path) => (await import(join(home, path))).default;
  // Its own server listens on every address, so its handlers get one on loopback.
  const handlers = {};
  for (const name of ['config', 'test', 'state']) handlers[name] = await load(`server/handle-${name}.mjs`);
  const origin = await upstream((request, response) => {
    const [, name, ...rest] = new URL(request.url, 'http://origin').pathname.split('/');
    handlers[name](rest, request, response);
  });
  // `Surrogate-Control`, its other suite, is in no RFC.
  const tests = (await load('tests/index.mjs'))
    .flatMap((suite) => suite.tests)
    .filter((test) => !test.browser_only);

  /** For each kind of test, the ids of those that pass, and the messages of those that fail. */
  function summarize(results) {
    const passes = (id) =>
      results[id] === true && (tests.find((test) => test.id === id)?.depends_on ?? []).every(passes);
    const kinds = {};
    for (const { id, kind = 'required' } of tests) {
      const { passed, failed } = (kinds[kind] ??= { passed: [], failed: {} });
      if (passes(id)) passed.push(id);
      else failed[id] = results[id] === true ? 'A test that it depends on fails' : results[id]?.[1];
    }
    return kinds;
  }
  async function runAgainst(port) {
    const env = { ...process.env, npm_config_base: `http://127.0.0.1:${port}`, npm_package_config_id: '' };
    const { stdout } = await promisify(execFile)(process.execPath, ['--no-warnings', 'cli.mjs'], {
      cwd: home,
      env,
    });
    return summarize(JSON.parse(stdout));
  }
  const published = (name) => summarize(JSON.parse(readFileSync(join(home, `results/${name}.json`), 'utf8')));
  return { origin, runAgainst, published };
}
