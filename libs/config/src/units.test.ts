import { expect } from 'chai';
import { parseSize, parseTime } from './units.ts';

describe('units', () => {
  it('reads sizes as people write them', () => {
    const sizes = {
      300: 300,
      '95MB': 95e6,
      '1.5 GiB': 1.5 * 2 ** 30,
      '10k': 10_240,
      '2 kb': 2000,
      '7 bytes': 7,
    };
    for (const [text, bytes] of Object.entries(sizes)) expect(parseSize(text), text).to.equal(bytes);
  });

  it('reads times as people write them', () => {
    const times = { 0: 0, '50ms': 50, '30s': 30_000, '1h30m': 5_400_000, '1.5 Minutes': 90_000 };
    for (const [text, ms] of Object.entries(times)) expect(parseTime(text), text).to.equal(ms);
  });

  it('refuses the rest', () => {
    for (const text of ['', '-1', '1,5MB', '5 parsecs', '1e3', '9999999TB'])
      expect(() => parseSize(text), text).to.throw();
    for (const text of ['', '30', '-1s', '1s later', '25d']) expect(() => parseTime(text), text).to.throw();
  });
});
