import { readTextFile } from '@bellows/config/text-file';

const read = new Map<string, Map<string, string>>();

/** A `mime.types` file: a type and its extensions on each line. It is read once. */
export function typesIn(path: string): Map<string, string> {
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
