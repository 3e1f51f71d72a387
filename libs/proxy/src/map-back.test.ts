import { expect } from 'chai';
import { mapBack } from './map-back.ts';

const settings = { mapBack: true, locations: {}, cookiePaths: {}, cookieDomains: {} };
const upstream = { address: { origin: 'http://app.test', path: '/' }, hostname: 'app.test' };

function mapped(headers, forwardedPrefix?) {
  mapBack(headers, settings, upstream, '/shop/', 'site.test', forwardedPrefix);
  return headers;
}

describe("mapping an upstream's addresses under a route's prefix", () => {
  it('moves the path of every cookie but a __Host- one', () => {
    expect(mapped({ 'set-cookie': 'a=1; Path=/\n__Host-b=2; Path=/; Secure\nc=3; path=/x' })).to.deep.equal({
      'set-cookie': 'a=1; Path=/shop/\n__Host-b=2; Path=/; Secure\nc=3; path=/shop/x',
    });
  });

  it('does not repeat a prefix that the application was told of and has written itself', () => {
    expect(mapped({ location: '/shop/cart', 'set-cookie': 'a=1; Path=/shop' }, '/shop')).to.deep.equal({
      location: '/shop/cart',
      'set-cookie': 'a=1; Path=/shop',
    });
    expect(mapped({ location: '/shopping' }, '/shop/').location).to.equal('/shop/shopping');
    expect(mapped({ location: '/shop/cart' }).location).to.equal('/shop/shop/cart');
  });
});
