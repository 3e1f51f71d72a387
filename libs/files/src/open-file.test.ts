import { renameSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { noise } from '../../../test/support/data.ts';
import { folder } from '../../../test/support/folder.ts';
import { FileChangedError, OpenFile } from './open-file.ts';
import { sha256 } from './sha256.ts';
import { isSettled } from './stamp.ts';

describe('an open file', () => {
  const bytes = noise(600_000);
  let root, file;
  beforeEach(() => {
    root = folder({ a: bytes, b: 'other' });
    file = new OpenFile(join(root, 'a'));
  });
  afterEach(() => file.close());

  it('keeps its bytes when another file takes its name', async () => {
    renameSync(join(root, 'b'), join(root, 'a'));
    expect(await file.hash()).to.equal(sha256(bytes));
    expect(() => file.assertIntact()).not.to.throw();
  });

  it('reports a change in place', () => {
    writeFileSync(join(root, 'a'), 'more', { flag: 'a' });
    expect(() => file.assertIntact()).to.throw(FileChangedError);
  });

  it('fails a read that the file has become too short for', async () => {
    truncateSync(join(root, 'a'), 10);
    expect(await file.read().catch((error) => error)).to.be.instanceOf(FileChangedError);
  });
});

describe('a stamp', () => {
  const changed = (ago) => ({ size: 1, ctimeMs: Date.now() - ago + 0.5 });

  it('is distrusted just after a change, and for longer where times have no fraction', () => {
    expect([isSettled(changed(-1000)), isSettled(changed(200))]).to.deep.equal([false, true]);
    expect(isSettled({ size: 1, ctimeMs: Math.floor(Date.now() / 1000) * 1000 })).to.equal(false);
  });

  it('settles by our own clock when the clock of the volume runs ahead', () => {
    expect(isSettled(changed(-60_000), performance.now() - 200)).to.equal(true);
  });
});
