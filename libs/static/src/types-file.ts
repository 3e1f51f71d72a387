import { readTextFile } from '@bellows/config';

const parsed = new WeakMap<object, Map<string, Map<string, string>>>();

/** A `mime.types` file: a type and its extensions on each line. It is read once for each `owner`. */
export function typesIn(path: string, owner: object): Map<string, string> {
  const read = parsed.get(owner) ?? new Map<string, Map<string, string>>();
  parsed.set(owner, read);
  let pairs = read.get(path);
  if (!pairs) {
    const lines = readTextFile(path)
      .split('\n')
      .map((line) => line.trim().toLowerCase().split(/\s+/));
    pairs = new Map(
      lines.flatMap(([type = '', ...extensions]) =>
        /^[\w.+-]+\/[\w.+-]+$/.test(type)
          ? extensions.map((extension): [string, string] => [extension, type])
          : [],
      ),
    );
    read.set(path, pairs);
  }
  return pairs;
}
