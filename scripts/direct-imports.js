// An esbuild plugin that points each import from a lib's index.ts at the file that defines the name.
// esbuild would otherwise put a whole lib into every entry that uses any of it, and an HTTP worker or a
// thread would load zod, ioredis and BullMQ without needing them.
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';

const LIB_IMPORT = /^(import|export) \{([^}]*)\} from '@bellows\/([\w-]+)';/gm;
const REEXPORT = /^export \{([^}]*)\} from '(.+)';/gm;

/** The specifiers in a pair of braces, without the types. */
const valuesIn = (braces) =>
  braces
    .split(',')
    .map((specifier) => specifier.trim())
    .filter((specifier) => specifier !== '' && !specifier.startsWith('type '));

function definingFile(lib, name) {
  const index = readFileSync(`libs/${lib}/src/index.ts`, 'utf8');
  const [, , file] = [...index.matchAll(REEXPORT)].find(([, names]) => valuesIn(names).includes(name)) ?? [];
  if (!file) throw new Error(`libs/${lib}/src/index.ts does not re-export ${name}`);
  return resolve(`libs/${lib}/src`, file);
}

function rewrite(_, keyword, braces, lib) {
  return valuesIn(braces)
    .map(
      (specifier) =>
        `${keyword} { ${specifier} } from ${JSON.stringify(definingFile(lib, specifier.split(' ')[0]))};`,
    )
    .join('');
}

export const directImports = {
  name: 'direct-imports',
  setup(build) {
    build.onLoad({ filter: /\.ts$/ }, ({ path }) => ({
      contents: readFileSync(path, 'utf8').replace(LIB_IMPORT, rewrite),
      loader: 'ts',
    }));
  },
};
