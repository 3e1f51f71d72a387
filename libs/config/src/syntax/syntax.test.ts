import { expect } from 'chai';
import { parseExpression } from './expression.ts';
import { parseTemplate, takesOriginFromRequest } from './template.ts';

describe('an expression', () => {
  it('binds "not" before "and", and "and" before "or"', () => {
    expect(parseExpression('true || !false && true')).to.deep.equal({
      any: [true, { all: [{ not: false }, true] }],
    });
  });

  it('is refused with the cause', () => {
    for (const [source, message] of [
      ['%{HTTP_HOTS} == 1', /no variable HTTP_HOTS. Did you mean HTTP_HOST/],
      ["tolowr('A') == 'a'", /no function tolowr/],
      ["'a' == b", /expected a string in quotes.* before "b"/],
      ["'a' == 'b", /a closing ' at the end/],
      ["'a' =~ /(/", /Invalid regular expression/],
      ["'a' -like 'b'", /no operator -like/],
      ["-R 'example.com'", /not an address/],
      ["-n file('/etc/%{QUERY_STRING}')", /no request can choose/],
      ['true false', /before "false"/],
      ['('.repeat(100_000), /nested more than 32/],
      [`-n '${'%{md5:'.repeat(100_000)}`, /nested more than 32/],
    ])
      expect(() => parseExpression(source), source.slice(0, 40)).to.throw(message);
  });
});

describe("a rewrite's template", () => {
  it('keeps what is not a reference as text', () => {
    expect(parseTemplate('\\$1 50% ${a} %{b')).to.deep.equal(['$1 50% ${a} %{b']);
  });

  it('is known to take its origin from a request, or not', () => {
    const takes = (source) => takesOriginFromRequest(parseTemplate(source));
    for (const source of [
      'http://$1/',
      'http://%{HTTP_HOST}/a',
      'http://a:$1',
      'http://a-$1/',
      'http://$1.a/',
      'http://a$1.b/',
      '%1://a/',
      'http://${m:$1|$1}/',
    ])
      expect(takes(source), source).to.equal(true);
    for (const source of [
      'http://a/$1',
      'ws://a:1$1',
      'http://[::1]%{REQUEST_URI}',
      'http://${m:$1|b}/$2',
      '/a?u=http://$1',
    ])
      expect(takes(source), source).to.equal(false);
  });
});
