import { expect } from 'chai';
import fc from 'fast-check';
import { decodeLosslessly, encodeLosslessly } from './lossless.ts';

describe('text for filters', () => {
  for (const charset of ['utf-8', 'utf-16le', 'utf-16be', 'windows-1252', 'shift_jis', 'euc-kr', 'gb18030']) {
    it(`round-trips any bytes in ${charset}`, () => {
      const property = fc.property(fc.uint8Array({ maxLength: 200, size: 'max' }), (bytes) => {
        expect(
          encodeLosslessly(decodeLosslessly(Buffer.from(bytes), charset), charset).toString('hex'),
        ).to.equal(Buffer.from(bytes).toString('hex'));
      });
      fc.assert(property, { seed: 7, numRuns: 200 });
    });
  }
});
