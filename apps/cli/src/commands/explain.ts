import { DEFAULT_ADMIN_PORT } from '@bellows/admin';
import { NO_BACKGROUND } from '@bellows/cache';
import { UserError, type Config } from '@bellows/config';
import {
  connectSharedStores,
  createServices,
  Engine,
  explainRequest,
  loadSiteOptions,
  type ExplainQuery,
  type Explanation,
} from '@bellows/engine';
import type { Telemetry } from '@bellows/telemetry';
import { authority } from '@bellows/transport';
import { describeExplanation } from '../output/explanation.ts';

const BROWSER_ACCEPT_ENCODING = 'gzip, deflate, br, zstd';
const PROBE_TIMEOUT = 2000;

export interface ExplainOptions {
  header?: string[];
  json?: boolean;
  /** Explain from the settings only, without asking a running server. */
  offline?: boolean;
}

function queryOf(given: string, lines: string[]): ExplainQuery {
  const url = given.startsWith('/') ? `http://localhost${given}` : given;
  if (!/^https?:\/\//i.test(url) || !URL.canParse(url))
    throw new UserError(`${JSON.stringify(given)} is neither a URL nor a path that starts with /`);
  const headers: Record<string, string> = { 'accept-encoding': BROWSER_ACCEPT_ENCODING };
  for (const line of lines) {
    const [, name, value = ''] = /^([\w-]+):\s*([ -~]*)$/.exec(line) ?? [];
    if (name === undefined)
      throw new UserError(`--header: ${JSON.stringify(line)} is not like "Name: value"`);
    headers[name.toLowerCase()] = value;
  }
  return { url, headers };
}

/** Returns undefined when no running server listens on the URL's port. */
async function explainFromServer(
  { admin }: Config,
  query: ExplainQuery,
): Promise<[Explanation, from: string] | undefined> {
  const base = `http://${authority(/^(0\.0\.0\.0|::)$/.test(admin.host) ? '127.0.0.1' : admin.host, admin.port ?? DEFAULT_ADMIN_PORT)}`;
  const headers = admin.token === undefined ? undefined : { authorization: `Bearer ${admin.token}` };
  const about = (await fetch(`${base}/api/version`, { headers, signal: AbortSignal.timeout(PROBE_TIMEOUT) })
    .then((response) => response.json())
    .catch(() => undefined)) as { ports?: number[]; error?: string } | undefined;
  if (about?.error !== undefined) throw new UserError(`${base} refuses: ${about.error}`);
  const { port } = new URL(query.url);
  if (
    !about?.ports?.length ||
    (port !== '' && admin.port === undefined && !about.ports.includes(Number(port)))
  )
    return undefined;

  const response = await fetch(`${base}/api/explain`, {
    method: 'POST',
    headers,
    body: JSON.stringify(query),
  });
  const answer = (await response.json()) as Explanation & { error?: string };
  if (!response.ok) throw new UserError(`${base} cannot explain it: ${answer.error}`);
  return [answer, `the server at ${base}`];
}

async function explainFromSettings(
  config: Config,
  telemetry: Telemetry,
  query: ExplainQuery,
): Promise<[Explanation, from: string]> {
  const services = createServices(config, {
    telemetry,
    background: NO_BACKGROUND,
    ...(await connectSharedStores(config, telemetry)),
  });
  const engine = new Engine(config, services, await loadSiteOptions(config, telemetry.log));
  const port = Number(new URL(query.url).port) || config.port;
  return [
    await explainRequest(query, engine, services, port),
    `${config.file ?? 'the flags and defaults'}, with no running server`,
  ];
}

export async function explain(
  config: Config,
  telemetry: Telemetry,
  url: string,
  { header = [], json, offline }: ExplainOptions,
): Promise<void> {
  const query = queryOf(url, header);
  const [explanation, from] =
    (offline ? undefined : await explainFromServer(config, query)) ??
    (await explainFromSettings(config, telemetry, query));
  console.log(
    json ? JSON.stringify({ ...explanation, from }, null, 2) : describeExplanation(explanation, from),
  );
}
