import { expect } from 'chai';
import fc from 'fast-check';
import { fakeClock, recordingTelemetry } from '../../../test/support/in-process.ts';
import { clientKeyOf } from './client-key.ts';
import { RateCounters } from './rate-counters.ts';
import { RateLimiter } from './rate-limiter.ts';

function node(capacity?) {
  const clock = fakeClock();
  const counters = new RateCounters(clock, capacity);
  const messages = [];
  const store = { count: async (events) => (messages.push(events), counters.count(events)) };
  const workers = [0, 1].map(() => new RateLimiter(recordingTelemetry(), clock, store));
  return { clock, counters, messages, workers };
}

/** The result, or the `Retry-After` of a 429. */
async function outcome(work) {
  try {
    return (await work()) ?? 'ok';
  } catch (error) {
    expect(error.status).to.equal(429);
    return Number(error.headers['retry-after']);
  }
}

describe('the limit on requests', () => {
  it('admits the burst and then the rate, never more and never less, at any pace', () => {
    const pauses = fc.array(fc.nat(300), { maxLength: 200 });
    const property = fc.property(fc.integer({ min: 1, max: 9 }), pauses, (burst, all) => {
      const { clock, counters } = node();
      let hundredths = 100 * burst;
      for (const pause of all) {
        clock.advance(10 * pause);
        hundredths = Math.min(100 * burst, hundredths + 10 * pause);
        const [wait] = counters.count([{ kind: 'request', key: 'a', interval: 100, burst }]);
        const [again] = counters.count([{ kind: 'request', key: 'a', interval: 100, burst }]);
        for (const each of [wait, again]) {
          expect(each).to.equal(Math.max(0, 100 - hundredths));
          if (each === 0) hundredths -= 100;
        }
      }
    });
    fc.assert(property, { seed: 1 });
  });

  it('admits a whole burst whose interval is a fraction of a millisecond', () => {
    const events = Array(3001).fill({ kind: 'request', key: 'a', interval: 1 / 3, burst: 3000 });
    expect(node().counters.count(events).filter(Boolean)).to.have.length(1);
  });

  it('is shared by the workers, in one message for each, and refuses a flood without asking again', async () => {
    const { clock, workers, messages } = node();
    const admit = (index) =>
      outcome(() => workers[index % 2].admit('rule', '192.0.2.1', { interval: 2000, burst: 3 }));
    const flood = () => Promise.all([0, 1, 2, 3, 4, 5, 6, 7].map(admit));
    expect((await flood()).sort()).to.deep.equal([2, 2, 2, 2, 2, 'ok', 'ok', 'ok']);
    clock.advance(1000);
    expect([new Set(await flood()), messages.length]).to.deep.equal([new Set([1]), 2]);
    clock.advance(1000);
    expect([await admit(0), await admit(1)]).to.deep.equal(['ok', 2]);
  });

  it('forgets the quietest client at capacity, but not one that keeps asking, nor failed logins', () => {
    const { counters } = node(10);
    const count = (key, kind = 'request') =>
      counters.count([{ kind, key, login: key, interval: 1000, burst: 1 }])[0];
    for (const [key, kind] of [['quiet'], ['busy'], ['guesser', 'failure']]) count(key, kind);
    for (let index = 0; index < 100; index++)
      expect([count(`${index}`), count('busy')]).to.deep.equal([0, 1000]);
    expect([count('quiet'), count('guesser', 'attempt')]).to.deep.equal([0, 1000]);
  });

  it('lets requests through, and says so, when the node does not answer', async () => {
    const telemetry = recordingTelemetry();
    const limiter = new RateLimiter(telemetry, node().clock, {
      count: () => Promise.reject(new Error('stuck')),
    });
    expect(await outcome(() => limiter.admit('rule', '::1', { interval: 1, burst: 1 }))).to.equal('ok');
    expect(JSON.stringify(telemetry.logged)).to.include('Rate limits are not applied: stuck');
  });

  it('takes an IPv6 /64 for one client, however it is written', () => {
    const keys = (addresses) => new Set(addresses.map(clientKeyOf)).size;
    const one = ['2001:db8:0:1::1', '2001:DB8::1:a:b:c:d', '2001:0db8:0:0001::', '2001:db8::1:0:0:1.2.3.4'];
    expect(keys(one)).to.equal(1);
    expect(keys(['192.0.2.1', '::ffff:192.0.2.1', '::FFFF:192.0.2.1'])).to.equal(1);
    expect(keys(['2001:db8:0:1::1', '2001:db8::1', '::1', '192.0.2.1', '192.0.2.2', undefined])).to.equal(6);
  });
});

describe('the limit on failed logins', () => {
  const limit = { interval: 15_000, burst: 3 };
  const logIn = (worker, account, check, address = '192.0.2.1') =>
    outcome(() => worker.guardLogin({ address, account, limit }, check));
  const [right, wrong] = [() => true, () => false];

  it('answers a right guess as a wrong one, even if all were sent at once, and then hashes no more', async () => {
    const { workers, clock } = node();
    const guesses = [wrong, wrong, wrong, wrong, right].map((check) => logIn(workers[0], 'ada', check));
    expect(await Promise.all(guesses)).to.deep.equal([false, false, false, 15, 15]);
    expect(await logIn(workers[0], 'ada', () => expect.fail('it was hashed'))).to.equal(15);
    expect(await logIn(workers[1], 'ada', right)).to.equal(15);
    expect(await logIn(workers[1], 'ada', right, '192.0.2.2')).to.equal(true);
    clock.advance(15_000);
    expect(await logIn(workers[0], 'ada', right)).to.equal(true);
  });

  it('lets in a user who is logged in from that address, on any worker, for a day after the last request', async () => {
    const { workers, clock } = node();
    const block = async () => {
      for (const account of ['ada', 'bo', 'cy', 'ada']) await logIn(workers[1], account, wrong);
    };
    await logIn(workers[0], 'ada', right);
    await logIn(workers[0], 'bo', right, '192.0.2.2');
    for (const [hours, expected] of [
      [23, true],
      [23, true],
      [25, 15],
    ]) {
      clock.advance(hours * 3_600_000);
      await block();
      expect([await logIn(workers[1], 'ada', right), await logIn(workers[1], 'bo', right)]).to.deep.equal([
        expected,
        15,
      ]);
    }
  });
});
