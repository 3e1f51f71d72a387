// Runs the manual's examples on loopback.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { serve } from './bellows.ts';
import { folder, write } from './folder.ts';

const FILE_NAMES = { yaml: 'bellows.yaml', apache: 'httpd.conf', xml: 'web.config' };
export const SETTINGS_LANGUAGES = Object.keys(FILE_NAMES);

/** Puts the test's own paths and addresses in place of the example's. Each of them must be there. */
export function adapted(code, replacements) {
  for (const [from, to] of Object.entries(replacements)) {
    expect(code).to.include(from);
    code = code.replaceAll(from, to);
  }
  return code;
}

/** Serves a block of settings from `cwd`, which gets these files too. */
export function serveExample(
  { language, code },
  { files = {}, replacements = {}, cwd = folder(), args = ['--no-warm'], ...options } = {},
) {
  const name = FILE_NAMES[language];
  write(cwd, {
    ...files,
    [name]: adapted(code, replacements).replaceAll('host: 0.0.0.0', 'host: 127.0.0.1'),
  });
  return serve(undefined, { cwd, args: ['--config', name, '--host', '127.0.0.1', ...args], ...options });
}

/**
 * Runs each `$ curl` of a transcript, and expects the lines below it in the output. Whatever host a URL names, curl
 * connects to the server: to its admin port for 9080, to `ports[PORT]`, or else to its main port.
 */
export async function expectTranscript(transcript, { port, adminPort = port }, { ports = {}, ca } = {}) {
  const routes = [...Object.entries({ 9080: adminPort, ...ports }), ['', port]];
  const flags = routes.map(([from, to]) => `--connect-to :${from}:127.0.0.1:${to}`).join(' ');
  const steps = transcript.split(/^\$ /m).slice(1);
  expect(steps).not.to.deep.equal([]);
  for (const step of steps) {
    const [command, ...expected] = step.trim().split('\n');
    expect(command).to.match(/^curl /);
    const script = command.replace('curl', `curl -sS --noproxy '*' ${flags} ${ca ? `--cacert ${ca}` : ''}`);
    const { stdout } = await promisify(execFile)('sh', ['-c', script]);
    for (const line of expected) expect(stdout, command).to.include(line);
  }
}
