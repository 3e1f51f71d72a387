// What can be checked of deploy/ without a container engine.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect } from 'chai';
import { parse, parseAllDocuments } from 'yaml';
import { CHECKOUT, run } from '../support/bellows.ts';
import { filesIn, folder } from '../support/folder.ts';
import { documented } from '../support/markdown.ts';
import { npmInstalled } from '../support/npm.ts';
import { requirePrograms } from '../support/programs.ts';

const DEPLOY = join(CHECKOUT, 'deploy');

function expectClean(command, ...args) {
  const { status, stdout, stderr } = spawnSync(command, args, { cwd: DEPLOY, encoding: 'utf8' });
  expect(status, stdout + stderr).to.equal(0);
  return stdout + stderr;
}

describe('deploy/', () => {
  let tools;
  before(() => {
    requirePrograms({ 'docker-compose': 'docker-compose', haproxy: 'haproxy', 'systemd-analyze': 'systemd' });
    tools = npmInstalled('dockerfile-utils@0.16', 'kubernetes-models@4');
  });

  it('has a Dockerfile, a compose file, a balancer and a unit that their tools accept', () => {
    expect(
      expectClean(join(tools, 'node_modules/.bin/dockerfile-utils'), 'lint', 'Dockerfile').trim(),
    ).to.equal('');
    expect(expectClean('docker-compose', '-f', 'compose.yaml', 'config')).to.include('node-b');
    expectClean('haproxy', '-c', '-f', 'haproxy.cfg');
    expect(expectClean('systemd-analyze', 'verify', './bellows.service')).not.to.include('bellows.service');
  });

  it("has manifests that fit Kubernetes' schemas, with settings that Bellows knows", async () => {
    const load = createRequire(join(tools, 'package.json'));
    const objects = filesIn(join(DEPLOY, 'kubernetes'))
      .map((path) => readFileSync(path, 'utf8'))
      .concat(documented('docs/recipes.md', 'Kubernetes', 'yaml').code)
      .flatMap((yaml) => parseAllDocuments(yaml).map((document) => document.toJS()));
    for (const object of objects)
      new (load(`kubernetes-models/${object.apiVersion}`)[object.kind])(object).validate();
    const env = objects.find(({ kind }) => kind === 'ConfigMap').data;
    expect(await run(['check'], { env })).to.include({ code: 0, stderr: '' });
  });

  it('has settings for compose and systemd that Bellows knows', async () => {
    const read = (name) => parse(readFileSync(join(DEPLOY, name), 'utf8'));
    const env = read('compose.yaml')['x-bellows'].environment;
    for (const options of [{ env }, { settings: { ...read('bellows.yaml'), root: folder() } }])
      expect(await run(['check'], options)).to.include({ code: 0, stderr: '' });
  });
});
