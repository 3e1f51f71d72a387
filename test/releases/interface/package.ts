// The package's commands, the paths that a program can import, and the names that each of those exports.
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { importFrom, jsonFrom } from './source.ts';

async function exportsOf(version, target) {
  if (typeof target === 'string') return existsSync(join(version.checkout, target)) ? [`is ${target}`] : [];
  const required = createRequire(join(version.checkout, 'package.json'))(target.require.default);
  return [
    ...Object.keys(await importFrom(version, target.import.default)).map((name) => `import ${name}`),
    ...Object.keys(required).map((name) => `require ${name}`),
  ];
}

export async function describePackage(version) {
  const { name, bin, files, exports } = jsonFrom(version, 'package.json');
  // Without `exports`, any path resolves. These are the ones whose names do not change from one build to the next.
  const stable = ['package.json', ...Object.values(bin), ...files.filter((path) => path.endsWith('.json'))];
  const targets = exports ?? Object.fromEntries(stable.map((path) => [`./${path}`, `./${path}`]));
  const described = { bin: Object.keys(bin) };
  for (const [path, target] of Object.entries(targets))
    described[join(name, path)] = await exportsOf(version, target);
  return described;
}
