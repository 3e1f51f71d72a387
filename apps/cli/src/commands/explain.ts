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
import { AdminClient } from '../admin-client.ts';
import { describeExplanation } from '../output/explanation.ts';

const BROWSER_ACCEPT_ENCODING = 'gzip, deflate, br, zstd';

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
  const server = new AdminClient(admin);
  const ports = await server.ports();
  const { port } = new URL(query.url);
  if (!ports?.length || (port !== '' && admin.port === undefined && !ports.includes(Number(port))))
    return undefined;
  const [, answer] = await server.post<Explanation>('explain', query);
  if (answer.error !== undefined) throw new UserError(`${server.url} cannot explain it: ${answer.error}`);
  return [answer, `the server at ${server.url}`];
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
