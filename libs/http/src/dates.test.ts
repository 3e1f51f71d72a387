import { expect } from 'chai';
import { parseHttpDate } from './dates.ts';

const NOW = Date.UTC(2026, 0, 1);

describe('an HTTP date', () => {
  for (const field of [
    'Sun, 06 Nov 1994 08:49:37 GMT',
    'Sunday, 06-Nov-94 08:49:37 GMT',
    'Sun, 06-Nov-1994 08:49:37 GMT',
    'Sun Nov  6 08:49:37 1994',
    'SUN, 06 nov 1994 08:49:37 gmt',
  ])
    it(`is read from "${field}"`, () => expect(parseHttpDate(field, NOW)).to.equal(784111777000));

  it('takes a two-digit year to be at most 50 years ahead', () => {
    const yearOf = (digits) =>
      new Date(parseHttpDate(`Wednesday, 01-Jan-${digits} 00:00:00 GMT`, NOW)).getUTCFullYear();
    expect(['26', '76', '77'].map(yearOf)).to.deep.equal([2026, 2076, 1977]);
  });

  for (const field of [
    '0',
    '-1',
    '2050',
    '2050-01-01T00:00:00Z',
    'Sun, 06 Nov 2050 08:49:37 UTC',
    'Sun, 06 Nov 2050 08:49:37 +0000',
    'Sun 06 Nov 2050 08:49:37 GMT',
    'Sun, 06 Nov 50 08:49:37 GMT',
    'Sun, 31 Feb 2050 08:49:37 GMT',
    'Sun, 06 Now 2050 08:49:37 GMT',
    'Sun, 06 Nov 2050 8:49:37 GMT',
    'Sun, 06 Nov 2050 24:49:37 GMT',
  ])
    it(`is not read from "${field}"`, () => expect(parseHttpDate(field, NOW)).to.be.NaN);
});
