import { readTextFile, type Config } from '@bellows/config';
import { errorMessage, isSettled, stampText } from '@bellows/files';
import { asBytes, asText, decodeBytes } from '@bellows/http';
import { escapeUri, statFor, toLowerCase, toUpperCase, type ConditionContext } from '@bellows/rules';
import { escapeMatches, escapePathBytes } from './url-escapes.ts';

const MAX_FILE_SIZE = 32 * 1024 * 1024;
const FUNCTIONS = {
  tolower: toLowerCase,
  toupper: toUpperCase,
  escape: escapeUri,
  unescape: decodeBytes,
  'escape-path': escapePathBytes,
  'escape-component': (bytes: string) => escapeMatches(bytes, /[^\w.~-]/g),
};

interface MapFile {
  readonly version: string;
  /** An error stands until the file changes. */
  readonly values: ReadonlyMap<string, string> | Error;
}

function readMapFile(path: string): MapFile['values'] {
  try {
    const lines = asBytes(readTextFile(path, undefined, MAX_FILE_SIZE)).matchAll(
      /^([^#\t-\r ][^\t-\r ]*)[ \t]+([^\t-\r ]+)/gm,
    );
    // The first line for a key wins.
    return new Map([...lines].reverse().map(([, key = '', value = '']) => [key, value]));
  } catch (error) {
    return new Error(errorMessage(error));
  }
}

type MapSettings = Config['rewriting']['maps'][number];

const keyIn = ({ ignoreCase }: MapSettings, bytes: string): string =>
  ignoreCase ? asText(bytes).toLowerCase() : bytes;

function tableOf(map: MapSettings): ReadonlyMap<string, string> {
  return new Map(
    Object.entries(map.values ?? {}).map(([key, value]) => [keyIn(map, asBytes(key)), asBytes(value)]),
  );
}

/** One site's lookup tables. */
export class RewriteMaps {
  readonly #maps: ReadonlyMap<string, MapSettings & { table: ReadonlyMap<string, string> }>;
  readonly #files = new Map<string, MapFile>();

  constructor({ rewriting, rules }: Config) {
    const all = [rewriting, ...rules.map((rule) => rule.rewriting)].flatMap((each) => each?.maps ?? []);
    this.#maps = new Map(all.map((map) => [map.name, { ...map, table: tableOf(map) }]));
  }

  /** Whether the map's values are written by the operator, and not computed from the key. */
  isFixed(name: string): boolean {
    const map = this.#maps.get(name);
    return map !== undefined && map.function === undefined;
  }

  /** Throws if the map cannot be read, since it may be a list of what to refuse. */
  lookUp(name: string, key: string, context: ConditionContext): string | undefined {
    const map = this.#maps.get(name);
    if (!map) throw new Error(`no map is called ${JSON.stringify(name)}`);
    if (map.function) return FUNCTIONS[map.function](key);
    const value =
      map.file === undefined ? map.table.get(keyIn(map, key)) : this.#valuesIn(map.file, context).get(key);
    if (!map.random || value === undefined) return value;
    context.request.recorder?.cancel();
    const choices = value.split('|');
    return choices[Math.floor(Math.random() * choices.length)];
  }

  #valuesIn(path: string, { request, site }: ConditionContext): ReadonlyMap<string, string> {
    const stats = statFor(request, site.stats, path);
    if (!stats?.isFile()) throw new Error(`the map ${path} is missing, or is not a file`);
    let file = this.#files.get(path);
    if (file?.version !== stampText(stats))
      this.#files.set(
        path,
        (file = { version: isSettled(stats) ? stampText(stats) : '', values: readMapFile(path) }),
      );
    if (file.version === '') request.recorder?.cancel();
    if (file.values instanceof Error) throw file.values;
    return file.values;
  }
}
