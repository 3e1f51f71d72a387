import { Readable } from 'node:stream';
import { expect } from 'chai';
import { HttpError, statusReply } from '@bellows/http';
import { rejectionOf } from '../../../test/support/in-process.ts';
import { Pipeline } from './pipeline.ts';

const phase = (handler) => () => handler;
const unused = () => undefined;
/** Appends its name to the context, which in these tests is an array. */
const step = (name) => phase((trace) => void trace.push(name));
const seeStatus = phase((trace, reply) => void trace.push(reply.status));
const answer = (reply = statusReply(200)) => phase(() => reply);
const pipelineOf = (lists) => new Pipeline({}, { request: [], filters: [], headers: [], log: [], ...lists });
const streamed = () => ({ ...statusReply(200), body: new Readable({ read() {} }) });

const FAILING = {
  synchronous: (error) =>
    phase(() => {
      throw error;
    }),
  asynchronous: (error) => phase(() => Promise.reject(error)),
};

describe('the pipeline', () => {
  let trace;
  beforeEach(() => (trace = Object.defineProperty([], 'request', { value: {} })));

  it('ends the request phases at the first reply, and then runs every filter and header phase', () => {
    pipelineOf({
      request: [step('route'), answer(), step('files')],
      filters: [answer(statusReply(201)), step('filter')],
      headers: [step('header'), seeStatus],
    }).run(trace);
    expect(trace).to.deep.equal(['route', 'filter', 'header', 201]);
  });

  it('answers without a promise when every phase does', () => {
    const reply = statusReply(200);
    const lists = { request: [step('a'), answer(reply)], filters: [step('b')], headers: [step('c')] };
    expect(pipelineOf(lists).run(trace)).to.equal(reply);
  });

  it('waits for an asynchronous phase, and goes on with the next', async () => {
    const later = (name) => phase(() => Promise.resolve().then(() => void trace.push(name)));
    const reply = await pipelineOf({
      request: [later('a'), step('b'), phase(async () => statusReply(200)), step('skipped')],
      filters: [later('c'), seeStatus, phase(async () => statusReply(201))],
      headers: [later('d'), seeStatus],
    }).run(trace);
    expect(trace).to.deep.equal(['a', 'b', 'c', 200, 'd', 201]);
    expect(reply.status).to.equal(201);
  });

  it('answers 404 when no request phase has a reply', () => {
    expect(pipelineOf({ request: [step('a')] }).run(trace).status).to.equal(404);
  });

  it('answers 403 when the file system refuses', () => {
    const error = Object.assign(new Error('denied'), { code: 'EACCES' });
    expect(pipelineOf({ request: [FAILING.synchronous(error)] }).run(trace).status).to.equal(403);
  });

  for (const [kind, failing] of Object.entries(FAILING)) {
    describe(`when a phase fails, and is ${kind}`, () => {
      it("makes a request phase's HttpError the reply, which the response phases see", async () => {
        const reply = await pipelineOf({
          request: [failing(new HttpError(405, undefined, { allow: 'GET' })), step('skipped')],
          filters: [seeStatus],
          headers: [seeStatus],
        }).run(trace);
        expect(trace).to.deep.equal([405, 405]);
        expect(reply.headers.allow).to.equal('GET');
      });

      it("puts a filter's HttpError in the place of the reply, and closes the abandoned body", async () => {
        const content = streamed();
        const { body } = content;
        const reply = await pipelineOf({
          request: [answer(content)],
          filters: [seeStatus, failing(new HttpError(502)), seeStatus],
          headers: [seeStatus],
        }).run(trace);
        expect(trace).to.deep.equal([200, 502, 502]);
        expect([reply.status, body.destroyed]).to.deep.equal([502, true]);
      });

      for (const list of ['request', 'filters', 'headers']) {
        it(`leaves any other error in the ${list} list to the transport`, async () => {
          const [bug, content] = [new TypeError('a bug'), streamed()];
          const { body } = content;
          const pipeline = pipelineOf({
            request: [answer(content)],
            [list]: [failing(bug), step('skipped')],
          });
          expect(await rejectionOf((async () => pipeline.run(trace))())).to.equal(bug);
          expect(trace).to.deep.equal([]);
          if (list !== 'request') expect(body.destroyed).to.equal(true);
        });
      }
    });
  }

  describe('a subrequest', () => {
    const access = step('access');
    const lists = {
      request: [step('route'), access, unused, step('files'), answer()],
      filters: [step('filter')],
      headers: [step('header')],
    };

    it('runs the request phases and the filters, but no header phase', () => {
      pipelineOf(lists).subrequest(trace);
      expect(trace).to.deep.equal(['route', 'access', 'files', 'filter']);
    });

    it('starts at the given phase', () => {
      pipelineOf(lists).subrequest(trace, access);
      expect(trace).to.deep.equal(['access', 'files', 'filter']);
    });

    it('starts at the next phase when the site does not use the given one', () => {
      pipelineOf(lists).subrequest(trace, unused);
      expect(trace).to.deep.equal(['files', 'filter']);
    });
  });

  it("runs no request phase for the host application's content", () => {
    const lists = { request: [step('route')], filters: [seeStatus], headers: [step('header')] };
    pipelineOf(lists).filter(trace, statusReply(201));
    expect(trace).to.deep.equal([201, 'header']);
  });
});
