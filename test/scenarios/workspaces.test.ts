// Turbo reruns a workspace's unit tests when it, a workspace that it lists, or test/support changes.
// An import from anywhere else would let a cached pass hide a change.
import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { CHECKOUT } from '../support/bellows.ts';

const read = (path) => readFileSync(join(CHECKOUT, path), 'utf8');
const find = (pattern) => globSync(pattern, { cwd: CHECKOUT });

/** Follows imports into test/support, whose files may import workspaces too. */
function workspacesImportedBy(pattern) {
  const [files, names] = [new Set(find(pattern)), new Set()];
  for (const path of files) {
    for (const [, specifier] of read(path).matchAll(/(?:from |import ?\(?)'([^']+)'/g)) {
      const relative = join(path, '..', specifier);
      if (specifier.startsWith('@bellows/')) names.add(specifier.split('/', 2).join('/'));
      else if (relative.startsWith('test/support/') && specifier.startsWith('.')) files.add(relative);
    }
  }
  return [...names];
}

describe("the inputs of Turbo's cache", () => {
  it('include every workspace that a workspace imports', () => {
    const unlisted = find('{apps,libs}/*/package.json').flatMap((path) => {
      const { name, dependencies, devDependencies } = JSON.parse(read(path));
      const listed = [name, ...Object.keys({ ...dependencies, ...devDependencies })];
      return workspacesImportedBy(join(path, '../src/**/*.ts'))
        .filter((imported) => !listed.includes(imported))
        .map((imported) => `${path} lacks ${imported}`);
    });
    expect(unlisted).to.deep.equal([]);
  });
});
