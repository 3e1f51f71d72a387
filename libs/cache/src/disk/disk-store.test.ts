import { expect } from 'chai';
import { sha256 } from '@bellows/files';
import { Telemetry } from '@bellows/telemetry';
import { noise } from '../../../../test/support/data.ts';
import { folder } from '../../../../test/support/folder.ts';
import { entryOf } from '../entry.ts';
import { variantKey } from '../key.ts';
import { DiskStore } from './disk-store.ts';

describe('a large entry on disk', () => {
  it('stays intact for its reader while its use is recorded', async () => {
    const store = new DiskStore({ dir: folder(), size: 1e6, memoryEntry: 1024 }, new Telemetry());
    const key = variantKey(sha256('large'), 'br', 5);
    await store.put(key, entryOf(noise(50_000)));
    const { body } = await store.get(key);
    await store.save();
    expect(() => body.assertIntact()).not.to.throw();
    body.close();
  });
});
