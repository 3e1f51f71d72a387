import { buffer } from 'node:stream/consumers';
import zlib from 'node:zlib';
import { expect } from 'chai';
import { CODINGS } from '@bellows/config';
import { sha256 } from '@bellows/files';
import { decode, text } from '../../../test/support/data.ts';
import { compress, createEncoder } from './codecs.ts';
import { through } from './through.ts';
import { decodesTo } from './verify.ts';

const streamed = (source, preset) =>
  buffer(through([source.subarray(0, 7), source.subarray(7)], createEncoder(preset)));

describe('the codecs', () => {
  for (const coding of CODINGS) {
    it(`round-trips ${coding}, whole and streamed, around the sizes of its buffers`, async () => {
      for (const size of [1, 131_071, 131_072, 131_073, 1_000_000]) {
        const source = text(size);
        expect(decode(compress(source, { coding, level: 4 }), coding).equals(source)).to.equal(true);
        expect(decode(await streamed(source, { coding, level: 4 }), coding).equals(source)).to.equal(true);
      }
    });
  }

  it('keeps zstd levels above 19 within an 8 MB window when the length is unknown', async () => {
    const source = text(300_000);
    const frame = await streamed(source, { coding: 'zstd', level: 20 });
    expect(2 ** (10 + (frame[5] >> 3))).to.be.at.most(8 * 2 ** 20);
    expect(decode(frame, 'zstd').equals(source)).to.equal(true);
  });
});

describe('verifying encoded bytes', () => {
  const source = text(20_000);
  const expected = { hash: sha256(source), size: source.length };

  for (const coding of CODINGS) {
    it(`accepts ${coding} only when it is one whole stream of this source`, async () => {
      const encode = (bytes) => compress(bytes, { coding, level: 3 });
      const valid = encode(source);
      expect(await decodesTo(valid, coding, expected)).to.equal(true);
      for (const [flaw, bytes] of Object.entries({
        empty: Buffer.alloc(0),
        truncated: valid.subarray(0, -1),
        'followed by garbage': Buffer.concat([valid, Buffer.alloc(3)]),
        'in two members': Buffer.concat([encode(source.subarray(0, 99)), encode(source.subarray(99))]),
        'of another source': encode(text(20_000, 'other')),
        'a bomb': encode(Buffer.alloc(5_000_000)),
      })) {
        expect(await decodesTo(bytes, coding, expected), flaw).to.equal(false);
      }
    });
  }

  it('refuses a zstd window that browsers refuse', async () => {
    const encoder = zlib.createZstdCompress({ params: { [zlib.constants.ZSTD_c_windowLog]: 24 } });
    const frame = await buffer(through([source.subarray(0, 7), source.subarray(7)], encoder));
    expect(await decodesTo(frame, 'zstd', expected)).to.equal(false);
  });
});
