import { NonceBook } from '@bellows/auth/nonce-book';
import { NO_DEMAND } from '@bellows/cache/demand';
import { LoadGuard } from '@bellows/codec/load-guard';
import type { Config } from '@bellows/config/config';
import { UserError } from '@bellows/config/user-error';
import { authority } from '@bellows/http/node/listen-error';
import { DEFAULT_ADMIN_PORT } from '@bellows/server/admin/admin';
import { explain as explainHere, type Explanation, type Question } from '@bellows/server/pipeline/explain';
import { createParts } from '@bellows/server/pipeline/parts';
import { createPipeline } from '@bellows/server/pipeline/pipeline';
import { describeExplanation } from '../output/explanation.ts';

const BROWSER = 'gzip, deflate, br, zstd';
const ASK_TIME = 2000;

export interface ExplainOptions {
  header?: string[];
  json?: boolean;
  /** Whether to leave any running server out of it. */
  offline?: boolean;
}

function questionOf(given: string, lines: string[]): Question {
  const url = given.startsWith('/') ? `http://localhost${given}` : given;
  if (!/^https?:\/\//i.test(url) || !URL.canParse(url))
    throw new UserError(`${JSON.stringify(given)} is neither a URL nor a path that starts with /`);
  const headers: Record<string, string> = { 'accept-encoding': BROWSER };
  for (const line of lines) {
    const [, name, value = ''] = /^([\w-]+):\s*([ -~]*)$/.exec(line) ?? [];
    if (name === undefined)
      throw new UserError(`--header: ${JSON.stringify(line)} is not like "Name: value"`);
    headers[name.toLowerCase()] = value;
  }
  return { url, headers };
}

/** Undefined when no server that has the URL's port is running. */
async function askServer(
  { admin }: Config,
  question: Question,
): Promise<[Explanation, from: string] | undefined> {
  const base = `http://${authority(/^(0\.0\.0\.0|::)$/.test(admin.host) ? '127.0.0.1' : admin.host, admin.port ?? DEFAULT_ADMIN_PORT)}`;
  const headers = admin.token === undefined ? undefined : { authorization: `Bearer ${admin.token}` };
  const about = (await fetch(`${base}/api/version`, { headers, signal: AbortSignal.timeout(ASK_TIME) })
    .then((response) => response.json())
    .catch(() => undefined)) as { ports?: number[]; error?: string } | undefined;
  if (about?.error !== undefined) throw new UserError(`${base} refuses: ${about.error}`);
  const { port } = new URL(question.url);
  if (
    !about?.ports?.length ||
    (port !== '' && admin.port === undefined && !about.ports.includes(Number(port)))
  )
    return undefined;

  const response = await fetch(`${base}/api/explain`, {
    method: 'POST',
    headers,
    body: JSON.stringify(question),
  });
  const answer = (await response.json()) as Explanation & { error?: string };
  if (!response.ok) throw new UserError(`${base} cannot explain it: ${answer.error}`);
  return [answer, `the server at ${base}`];
}

async function askSettings(config: Config, question: Question): Promise<[Explanation, from: string]> {
  const parts = await createParts(config, NO_DEMAND, new LoadGuard(config.guard), new NonceBook());
  const port = Number(new URL(question.url).port) || config.port;
  return [
    await explainHere(question, await createPipeline(config, parts), parts, port),
    `${config.file ?? 'the flags and defaults'}, with no running server`,
  ];
}

export async function explain(
  config: Config,
  url: string,
  { header = [], json, offline }: ExplainOptions,
): Promise<void> {
  const question = questionOf(url, header);
  const [explanation, from] =
    (offline ? undefined : await askServer(config, question)) ?? (await askSettings(config, question));
  console.log(
    json ? JSON.stringify({ ...explanation, from }, null, 2) : describeExplanation(explanation, from),
  );
}
