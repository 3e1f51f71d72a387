// Turbo reruns a workspace's unit tests when it, a workspace that it lists, or test/support changes.
// An import from anywhere else would let a cached pass hide a change.
import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { CHECKOUT } from '../support/bellows.ts';

const read = (path) => readFileSync(join(CHECKOUT, path), 'utf8');
const find = (pattern) => globSync(pattern, { cwd: CHECKOUT });

function workspacesImportedBy(pattern) {
  const imports = find(pattern).flatMap((path) => [
    ...read(path).matchAll(/(?:from |import ?\(?)'(@bellows\/[\w-]+)/g),
  ]);
  return [...new Set(imports.map(([, name]) => name))];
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

  it('include all that test/support imports', () => {
    expect(workspacesImportedBy('test/support/**/*.{js,ts}')).to.deep.equal([]);
  });
});
