import { run } from '../support/bellows.ts';

/** Runs a command of one version with `--json`, and returns what it printed. Throws if the command fails. */
export async function runJson({ command }, args, options) {
  const { code, stdout, stderr } = await run([...args, '--json'], { command, ...options });
  if (code !== 0) throw new Error(`bellows ${args.join(' ')} exited with ${code}:\n${stdout}${stderr}`);
  return JSON.parse(stdout);
}
