import { once } from 'node:events';
import { PassThrough } from 'node:stream';
import { mock } from 'node:test';
import { expect } from 'chai';
import { Telemetry } from '@bellows/telemetry';
import { decoder } from '../../../test/support/data.ts';
import { StreamEncoders } from './stream-encoder.ts';

const closed = (stream) => new Promise((resolve) => stream.once('close', resolve));

describe('the streaming encoders', () => {
  let gauge, encoders, sources;
  function open(interval = 20) {
    const source = new PassThrough();
    sources.push(source);
    const encoded = encoders.encode(source, { coding: 'gzip', level: 1 }, interval);
    return encoded && { ...encoded, source };
  }
  beforeEach(() => {
    const { metrics } = new Telemetry();
    [gauge, encoders, sources] = [metrics.streams.of(), new StreamEncoders(2, metrics), []];
  });
  afterEach(() => {
    mock.timers.reset();
    for (const source of sources) source.destroy();
  });

  it('refuse a stream over the limit, until another closes', async () => {
    const [first] = [open(), open()];
    expect([open(), gauge.value]).to.deep.equal([undefined, 2]);
    await closed(first.stream.destroy());
    expect(gauge.value).to.equal(1);
    expect(open()).to.not.equal(undefined);
  });

  it('keep their limit when the gauge is overwritten', () => {
    open();
    gauge.value = 100;
    expect(open()).to.not.equal(undefined);
    gauge.value = 0;
    expect(open()).to.equal(undefined);
  });

  it('destroy the source when the reader leaves', async () => {
    const { source, stream } = open();
    stream.destroy();
    await closed(source);
    expect(source.readableEnded).to.equal(false);
  });

  it("pass a source's error on, and free its place", async () => {
    const { source, stream } = open();
    const error = new Error('broke off');
    source.destroy(error);
    await closed(stream);
    expect([stream.errored, gauge.value]).to.deep.equal([error, 0]);
  });

  it('flush what was written once the interval is over', async () => {
    mock.timers.enable({ apis: ['setTimeout'] });
    const { source, stream } = open(500);
    const { mock: flushes } = mock.method(stream, 'flush');
    await Promise.all([once(source, 'data'), source.write('event')]);
    mock.timers.tick(499);
    expect(flushes.callCount()).to.equal(0);
    mock.timers.tick(1);
    expect(String(await once(stream.pipe(decoder('gzip')), 'data'))).to.equal('event');
  });
});
