// Runs the e2e tests. Most need the machine to themselves, or call the package manager, and so run one at a time.
import { spawn } from 'node:child_process';
import { once } from 'node:events';

const OPTIONS = ['--config', '../.mocharc.json', '--timeout', '600000'];

/** Resolves to whether the tests passed. With `holdsOutput`, they print nothing until they end. */
async function mocha(files, { holdsOutput = false } = {}) {
  const child = spawn('mocha', [...OPTIONS, `e2e/${files}.test.ts`], {
    stdio: ['ignore', holdsOutput ? 'pipe' : 'inherit', 'inherit'],
  });
  const [output, [code]] = await Promise.all([child.stdout?.toArray() ?? [], once(child, 'close')]);
  process.stdout.write(Buffer.concat(output));
  return code === 0;
}

// The installations mostly wait for npm, and the comparisons with Apache use one core.
const results = await Promise.all([mocha('apache*'), mocha('install', { holdsOutput: true })]);
results.push(await mocha('!(apache*|install)'));
process.exitCode = results.includes(false) ? 1 : 0;
