// Pins format 1. A later release must still read these bytes, and find them under these keys.
import { expect } from 'chai';
import { sha256 } from '@bellows/files';
import { requestFor } from '../../../../test/support/in-process.ts';
import { CacheKey } from '../cache-key.ts';
import { parseRecord } from './records.ts';

const RECORD = `{"version":1,"requestedAt":1000,"receivedAt":2000,"hosts":["site.test"],"target":"/a","status":200,
  "reason":"OK","lines":["Cache-Control","max-age=60","Cache-Tag","one"],"initialAge":1000,"lifetime":60000,
  "isHeuristic":false,"hash":"${sha256('a')}","size":1,"position":{"epoch":"e","stamp":46}}`;

describe('a record of format 1', () => {
  it('is read as a response, or as the names in Vary', () => {
    const response = parseRecord(Buffer.from(RECORD));
    expect([response.ageAt(5000), response.lifetime, response.position.stamp]).to.deep.equal([
      4000, 60_000, 46,
    ]);
    expect(response.purgeNames.ids).to.deep.equal(['u:site.test/a', 'u:/a', 't:one']);
    expect(parseRecord(Buffer.from('{"version":1,"vary":["a"],"receivedAt":1}')).vary).to.deep.equal(['a']);
  });

  it('is found under the hash of its key', () => {
    const key = new CacheKey({
      request: requestFor(),
      target: '/a',
      partition: ' ',
      ruleHeaders: [],
      header: () => 'b',
    });
    expect(key.primary).to.equal(`${sha256('[" ","http","site.test","/a"]')}-response`);
    expect(key.secondary(['a'])).to.equal(`${sha256(`["${key.primary}","a","b"]`)}-response`);
  });

  it('is a miss if it has another version, or is no record', () => {
    for (const bytes of [
      RECORD.replace('"version":1', '"version":2'),
      '{"version":1}',
      'null',
      RECORD.slice(1),
    ])
      expect(parseRecord(Buffer.from(bytes)), bytes).to.equal(undefined);
  });
});
