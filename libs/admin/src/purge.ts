// POST /api/purge. Without a selection it empties the whole cache.
import { UserError } from '@bellows/config';
import { HttpError, type Request } from '@bellows/http';
import { countSelectors, PURGE_ALL, purgeIdsOf } from '@bellows/http-cache';
import { readFields } from './read-body.ts';

const NAMES = ['url', 'prefix', 'tag'];
const EXPECTED =
  'expected JSON such as {"url": "https://example.com/a", "prefix": "/news/", "tag": ["a", "b"]}';

export interface PurgeControls {
  /** Empties every tier, and returns the number of entries. */
  purge: () => Promise<number>;
  /** Returns the reason if other nodes cannot learn of the purge yet. */
  purgeResponses: (ids: string[]) => Promise<string | undefined>;
}

export async function purgeRoute(request: Request, controls: PurgeControls): Promise<object> {
  const ids = await selectedIds(request);
  const problem = await controls.purgeResponses(ids ?? [PURGE_ALL]);
  if (!ids) return { removed: await controls.purge() };
  if (problem !== undefined)
    throw new HttpError(503, `purged on this node only, until the purge can be recorded: ${problem}`);
  return { purged: countSelectors(ids) };
}

/** From the query and the body. Undefined if neither selects anything. */
async function selectedIds(request: Request): Promise<string[] | undefined> {
  const fields = await readFields(request, EXPECTED);
  if (fields.length === 0) return undefined;
  // A misspelt name must not become a purge of everything.
  if (fields.some(([name]) => !NAMES.includes(name))) throw new HttpError(400, EXPECTED);
  const [urls, prefixes, tags] = NAMES.map((wanted) => {
    const values = fields.flatMap(([name, value]) => (name === wanted ? value : []));
    if (!values.every((value) => typeof value === 'string')) throw new HttpError(400, EXPECTED);
    return values;
  });
  try {
    return purgeIdsOf({ urls, prefixes, tags });
  } catch (error) {
    throw error instanceof UserError ? new HttpError(400, error.message) : error;
  }
}
