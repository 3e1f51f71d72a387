// What programs read from a running Bellows: the admin routes, `--json`, the access log and the metrics.
import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { serve } from '../../support/bellows.ts';
import { accepting } from '../../support/client.ts';
import { text } from '../../support/data.ts';
import { holding } from '../../support/dictionaries.ts';
import { folder } from '../../support/folder.ts';
import { basic } from '../../support/logins.ts';
import { startRedis } from '../../support/redis.ts';
import { until } from '../../support/until.ts';
import { answering, upstream } from '../../support/upstream.ts';
import { runJson } from '../run-json.ts';
import { steadyWith } from '../settings.ts';
import { together } from '../together.ts';
import { failJob } from '../storage/jobs.ts';
import { describeMetrics } from './metrics.ts';

const [OLD, SCRIPT] = [text(2000), '/assets/app-BBBBBBB2.js'];
const SITE = { [SCRIPT]: `${OLD} a change`, 'small.txt': 'small', 'private/page.html': text(1000) };
const VISITOR = {
  ...accepting('br'),
  ...basic('ada', 'secret'),
  referer: 'http://example.com/',
  'user-agent': 'agent',
};

/** In this order, since the last two empty what the others show. A route that a version lacks is left out. */
const ROUTES = [
  ...['/', '/dashboard.js', '/dashboard.css', '/healthz', '/readyz', '/metrics'].map((path) => ['GET', path]),
  ...['version', 'stats', 'upstreams'].map((name) => ['GET', `/api/${name}`]),
  ['POST', '/api/explain', () => ({ url: `http://localhost${SCRIPT}`, headers: accepting('br') })],
  ...['drain', 'disable', 'restore'].map((name) => [
    'POST',
    `/api/upstreams/${name}`,
    (app) => ({ upstream: app.url }),
  ]),
  ...['warm', 'reset', 'purge'].map((name) => ['POST', `/api/${name}`]),
];

const typeOf = (value) => (value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value);

/** Every field with its type, such as `tiers[].bytes: number`. */
function fieldsOf(value, path = '') {
  if (value === null || typeof value !== 'object') return [];
  const fields = Object.entries(value).flatMap(([key, member]) => {
    const name = Array.isArray(value) ? `${path}[]` : `${path}${path && '.'}${key.replace(/:\d+/, ':PORT')}`;
    return [`${name}: ${typeOf(member)}`, ...fieldsOf(member, name)];
  });
  return [...new Set(fields)].sort();
}

/** `lines(count)` resolves to the access log, once it has that many lines. */
async function startNode({ command }, root, format, settings = {}) {
  const home = folder({ users: `ada:{SHA}${hash('sha1', 'secret', 'base64')}\n` });
  const access = join(home, 'access.log');
  const rules = [
    { path: '/private', auth: { type: 'basic', users: join(home, 'users') }, require: 'valid-user' },
  ];
  const node = await serve(root, {
    command,
    args: ['--no-warm'],
    cacheDir: settings.cache?.dir,
    settings: steadyWith({ ...settings, rules, log: { access, format } }),
  });
  const lines = (count) =>
    until(() => {
      const written = readFileSync(access, 'utf8').match(/.*\n/g);
      return written.length >= count && written;
    });
  return Object.assign(node, { lines });
}

/** Apache's fields with every number as 0, and the names of those that follow. */
async function describeCombinedLog(version) {
  const node = await startNode(version, folder(SITE), 'combined');
  await node.get('/private/page.html', VISITOR);
  const [line] = await node.lines(1);
  await node.stop();
  const start = line.slice(0, line.search(/ \w+=/));
  return [start.replace(/\/[A-Z][a-z]{2}\//, '/MON/').replace(/\d+/g, '0'), ...line.match(/(?<= )\w+=/g)];
}

async function describeRoutes(node, app) {
  const described = {};
  for (const [method, path, question] of ROUTES) {
    const sent = question && JSON.stringify(question(app));
    const { status, headers, body } = await node.admin(path, {}, { method, body: sent });
    if (status === 404) continue;
    const type = headers['content-type'].split(';')[0];
    described[`${method} ${path}`] = [
      `${status} ${type}`,
      ...(type.endsWith('json') ? fieldsOf(JSON.parse(body)) : []),
    ];
  }
  return described;
}

/** Sets a node up so that the lists in its JSON have items: a failed job, a delta, a miss and an upstream. */
async function describeCluster(version) {
  const root = folder(SITE);
  const [redis, app] = await together([startRedis(), upstream(answering(text(1000, 'page')))]);
  const settings = {
    cache: { dir: folder() },
    redis: { url: redis.url, size: '10MB' },
    static: { immutable: '/assets/**' },
  };
  const json = (...args) => runJson(version, args, { settings: steadyWith(settings) });
  const described = {};
  const describeJson = async (name, ...args) => ({
    [`${name} --json`]: fieldsOf(await json(...name.split(' '), ...args)),
  });

  await failJob(version, redis);
  await json('warm', folder({ 'assets/app-AAAAAAA1.js': OLD }));
  Object.assign(described, await describeJson('warm', root));
  const node = await startNode(version, root, 'json', { ...settings, upstream: app.url });
  const requests = [
    [SCRIPT, accepting('br')],
    [SCRIPT, holding(OLD, 'br, dcb')],
    ['/small.txt', accepting('br')],
    [SCRIPT, accepting('identity')],
    ['/private/page.html', VISITOR],
    ['/from-the-application', accepting('gzip')],
  ];
  for (const request of requests) await node.get(...request);
  const logged = (await node.lines(requests.length)).map((line) => JSON.parse(line));
  described['access log as json'] = fieldsOf(Object.assign({}, ...logged));

  const reports = [['cache stats'], ['cache verify'], ['explain', SCRIPT, root, '-H', 'Accept-Encoding: br']];
  Object.assign(described, ...(await Promise.all(reports.map((args) => describeJson(...args)))));
  await until(async () => {
    const { members, queue, health } = await node.api('stats');
    return members.length > 0 && queue.failures.length > 0 && Object.values(health).every(Boolean);
  });
  const metrics = await describeMetrics(version, String((await node.admin('/metrics')).body));
  Object.assign(described, await describeRoutes(node, app), await describeJson('cache purge'), metrics);
  await node.stop();
  return described;
}

/** Its advice follows measured times, so the members of `settings` and `notes` are left out. */
async function describeAnalysis(version) {
  return fieldsOf(await runJson(version, ['analyze', folder(SITE)])).filter(
    (field) => !/^(settings\.|notes\[)/.test(field),
  );
}

export async function describeOutputs(version) {
  const [cluster, analysis, combined] = await together(
    [describeCluster, describeAnalysis, describeCombinedLog].map((describe) => describe(version)),
  );
  return { 'analyze --json': analysis, 'access log as combined': combined, ...cluster };
}
