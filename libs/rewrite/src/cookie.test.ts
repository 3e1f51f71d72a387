import { expect } from 'chai';
import { formatCookie } from './cookie.ts';

describe("a rewrite's cookie", () => {
  it('expires after its minutes', () => {
    expect(formatCookie('a:1:b.test:90', 0)).to.equal(
      'a=1; path=/; domain=b.test; expires=Thu, 01-Jan-1970 01:30:00 GMT',
    );
  });

  it("keeps a request's text within its value", () => {
    expect(formatCookie('a:1; Secure\r\nX:b.test', 0)).to.equal(
      'a=1%3b Secure%0d%0aX; path=/; domain=b.test',
    );
  });

  it('needs a domain', () => expect(formatCookie('a:1', 0)).to.equal(undefined));
});
