import { brotliDecompressSync } from 'node:zlib';
import { expect } from 'chai';
import { sha256 } from '@bellows/files';
import { Telemetry } from '@bellows/telemetry';
import { folder } from '../../../test/support/folder.ts';
import { DiskStore } from './disk/disk-store.ts';
import { unpack } from './entry.ts';
import { variantKey } from './key.ts';

// An entry exactly as format 1 stores it. Every release must open it: never regenerate these.
const SOURCE = 'format 1 '.repeat(40);
const KEY = '5ba4f06361e84cdc1df426988ac30b407a4cd07d9a02b507b97e30787032081d-br-11';
const STORED = Buffer.from(
  'QkxXUwAAAAEAAAAAAAAAD1u4gXnF9QAg/YluaLkcI9macxANqOMQbA9WC4980XoOtU1zfJh30/JSFwDkcoJ9mxtnAfilQGKKEM6KASOcIQ==',
  'base64',
);

describe('the stored format', () => {
  it('opens a format 1 cache directory', async () => {
    const dir = folder({ [`v1/${KEY.slice(0, 2)}/${KEY}`]: STORED });
    const store = new DiskStore({ dir, size: Infinity, memoryEntry: 1000 }, new Telemetry());
    const { body } = await store.get(variantKey(sha256(SOURCE), 'br', 11));
    expect(String(brotliDecompressSync(body))).to.equal(SOURCE);
  });

  it('notices any changed byte, any lost byte, and a wrong key', () => {
    for (let index = 0; index < STORED.length; index++) {
      expect(unpack(KEY, Buffer.from(STORED.with(index, STORED[index] ^ 1)))).to.equal(undefined);
      expect(unpack(KEY, STORED.subarray(0, index))).to.equal(undefined);
    }
    expect(unpack(KEY.replace('br', 'gzip'), STORED)).to.equal(undefined);
  });
});
