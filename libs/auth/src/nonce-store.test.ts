import { expect } from 'chai';
import { LocalNonceStore } from './nonce-store.ts';

describe('the local nonce store', () => {
  it('rejects every replay, even after it has evicted old uses', () => {
    const store = new LocalNonceStore(10);
    const uses = Array.from({ length: 100 }, (_, n) => ({ id: String(n), issuedAt: Date.now() + n }));
    expect(uses.filter((use) => store.use(use))).to.have.length(100);
    expect(uses.filter((use) => store.use(use))).to.have.length(0);
  });
});
