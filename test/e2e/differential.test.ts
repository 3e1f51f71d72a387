import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { CHANGES } from '../differential/changes.ts';
import { runDifferential } from '../differential/run.ts';
import { CHECKOUT, COMMAND } from '../support/bellows.ts';
import { node20Folder } from '../support/node20.ts';

describe('generated exchanges, directly and through Bellows', () => {
  it('may differ by exactly the changes that docs/proxy.md lists', () => {
    const manual = readFileSync(join(CHECKOUT, 'docs/proxy.md'), 'utf8');
    const [table] = manual.split('## What Bellows changes')[1].split('\n## ');
    const listed = [...table.matchAll(/^\| ([A-Z].*?) +\|/gm)].map(([, name]) => name);
    // These exchanges run without these four features, which have their own tests.
    expect(listed).to.have.members([
      ...Object.keys(CHANGES),
      'Request id',
      'Response cache',
      'Dictionaries',
      'Retained responses',
    ]);
  });

  it('differ in nothing else', async () => {
    const { compared, used, problems } = await runDifferential({ seed: 1, count: 1200 });
    expect(problems).to.deep.equal([]);
    expect(compared).to.equal(2400);
    for (const [name, count] of Object.entries(used)) expect(count, name).to.be.above(0);
  });

  it('differ in nothing else on Node 20', async () => {
    const command = [join(node20Folder(), 'node'), COMMAND[1]];
    expect(await runDifferential({ seed: 2, count: 400, command })).to.deep.include({
      compared: 800,
      problems: [],
    });
  });
});
