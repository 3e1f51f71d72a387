import { EventEmitter } from 'node:events';
import { mock } from 'node:test';
import { expect } from 'chai';
import { parseRedisAddress } from '@bellows/config';
import { recordingTelemetry } from '../../../test/support/in-process.ts';
import { reportHealth } from './health.ts';

describe("the report of Redis's health", () => {
  let connection, telemetry;
  const levels = () => telemetry.logged.map(({ level }) => level);
  /** Puts the connection in that state, and lets `ms` pass. */
  function stay(state, ms) {
    connection.isUp = state === 'up';
    connection.emit(state);
    mock.timers.tick(ms);
  }
  beforeEach(() => {
    mock.timers.enable({ apis: ['setTimeout'] });
    const address = parseRedisAddress('redis://ann:swordfish@127.0.0.1:1');
    connection = Object.assign(new EventEmitter(), {
      address,
      purpose: 'cache',
      isUp: false,
      cause: 'refused',
    });
    reportHealth(connection, (telemetry = recordingTelemetry()));
  });
  afterEach(() => mock.timers.reset());

  it('warns of a Redis that is down from the start, with the cause and without the password', () => {
    mock.timers.tick(1000);
    expect(levels()).to.deep.equal(['warn']);
    expect(telemetry.logged[0].message)
      .to.match(/^Redis for the cache .*127\.0\.0\.1:1.* is unavailable: refused/)
      .and.not.include('swordfish');
  });

  it('logs nothing for an outage under a second', () => {
    stay('up', 5000);
    stay('down', 999);
    stay('up', 5000);
    expect(levels()).to.deep.equal([]);
  });

  it('logs a longer outage once, and its end once', () => {
    stay('up', 0);
    stay('down', 60_000);
    stay('up', 0);
    stay('down', 1);
    stay('up', 0);
    expect(levels()).to.deep.equal(['warn', 'info']);
  });

  it('exports the state at the time of each report', () => {
    const gaugeWhen = (state) => {
      stay(state, 0);
      telemetry.takeReport();
      return telemetry.metrics.redisUp.of('cache').value;
    };
    expect(['up', 'down'].map(gaugeWhen)).to.deep.equal([1, 0]);
  });
});
