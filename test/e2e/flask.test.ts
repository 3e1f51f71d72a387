// Debian's Flask behind Bellows, with the files that it names by X-Sendfile.
import { join } from 'node:path';
import { expect } from 'chai';
import { request } from '../support/client.ts';
import { decode, encode, text } from '../support/data.ts';
import { entriesIn, folder } from '../support/folder.ts';
import { gateway, PROTOCOLS } from '../support/gateway.ts';
import { freePort, launch } from '../support/processes.ts';
import { requirePrograms } from '../support/programs.ts';
import { until } from '../support/until.ts';
import { bytesOf, valueOf } from '../support/wire.ts';

const APPLICATION = `
import sys
from flask import Flask, abort, request, send_from_directory, session

app = Flask(__name__)
app.config.update(USE_X_SENDFILE=True, SECRET_KEY="test", MAX_CONTENT_LENGTH=1000)

@app.post("/login")
def login():
    session["user"] = request.form["user"]
    return "", 204

@app.get("/report")
def report():
    if "user" not in session:
        abort(401)
    name = session["user"] + ".txt"
    return send_from_directory(sys.argv[2], name, as_attachment=True, download_name="résumé.txt", max_age=600)

@app.get("/files/<name>")
def file(name):
    response = send_from_directory(sys.argv[2], name, max_age=600)
    response.cache_control.public = "shared" in request.args
    response.cache_control.max_age = None
    return response

@app.get("/users/<path:name>")
def user(name):
    return name

app.run("127.0.0.1", int(sys.argv[1]))
`;

describe('a Flask application', () => {
  const reports = { ann: text(50_000, 'ann'), bob: text(50_000, 'bob') };
  const packed = encode(text(5000), 'gzip');
  const files = folder({
    'ann.txt': reports.ann,
    'bob.txt': reports.bob,
    'é.txt': 'accent',
    'a.txt.gz': packed,
    'open.txt': text(5000),
  });
  const FORM = ['Content-Type', 'application/x-www-form-urlencoded'];
  let flask, server;
  before(async () => {
    requirePrograms({ '/usr/bin/flask': 'python3-flask' });
    const [port, home] = [await freePort(), folder({ 'app.py': APPLICATION })];
    flask = launch('/usr/bin/python3', [join(home, 'app.py'), port, files]);
    await until(() => request(port, '/users/a'));
    server = await gateway(undefined, {
      upstream: `http://127.0.0.1:${port}`,
      sendfile: { enabled: true, folders: [files] },
    });
  });
  after(() => Promise.all([server.stop(), flask.child.kill() && flask.ended]));

  for (const protocol of PROTOCOLS)
    describe(`over ${protocol}`, () => {
      const post = (body) => server.ask(protocol, '/login', { method: 'POST', fields: [FORM], body });

      it('gives each user their own file, compressed, in ranges and revalidated', async () => {
        expect((await server.ask(protocol, '/report')).status).to.equal(401);
        for (const [user, report] of Object.entries(reports)) {
          const [cookie] = valueOf((await post(`user=${user}`)).fields, 'set-cookie').split(';');
          const get = (fields, method) =>
            server.ask(protocol, '/report', { method, fields: [['Cookie', cookie], ...fields] });
          const br = ['Accept-Encoding', 'br'];

          const { body, fields } = await get([br]);
          expect(decode(Buffer.from(body, 'latin1'), 'br')).to.deep.equal(report);
          expect(valueOf(fields, 'content-disposition')).to.include('r%C3%A9sum%C3%A9.txt');
          expect(valueOf(fields, 'vary')).to.include('Cookie').and.include('Accept-Encoding');
          for (const name of ['x-sendfile', 'use-as-dictionary'])
            expect(valueOf(fields, name)).to.equal(undefined);

          expect(await get([])).to.include({ status: 200, body: String(report) });
          expect(valueOf((await get([], 'HEAD')).fields, 'content-length')).to.equal('50000');
          expect(await get([['Range', 'bytes=10-19']])).to.include({
            status: 206,
            body: String(report).slice(10, 20),
          });
          expect((await get([br, ['If-None-Match', valueOf(fields, 'etag')]])).status).to.equal(304);
          expect((await get([br, ['If-Modified-Since', valueOf(fields, 'last-modified')]])).status).to.equal(
            304,
          );
        }
        expect(await server.metric('bellows_jobs_total')).to.equal(0);
        expect(entriesIn(server.cacheDir)).to.deep.equal([]);
      });

      it('names a file in Latin-1, and one that is compressed already', async () => {
        expect((await server.ask(protocol, '/files/%C3%A9.txt')).body).to.equal('accent');
        const { body, fields } = await server.ask(protocol, '/files/a.txt.gz', {
          fields: [['Accept-Encoding', 'br, gzip']],
        });
        expect([valueOf(fields, 'content-encoding'), body]).to.deep.equal([
          'gzip',
          packed.toString('latin1'),
        ]);
      });

      it('sees a path as the client wrote it', async () => {
        expect((await server.ask(protocol, '/users/CORP%5Cann/%C3%A9')).body).to.equal(
          bytesOf('CORP\\ann/é'),
        );
      });

      it('is heard when it refuses a large upload', async () => {
        expect(await post(`user=${'x'.repeat(20_000_000)}`)).to.include({ status: 413, isComplete: true });
      });
    });

  // Last, since it has a public file stored.
  describe('that answers 304 itself', () => {
    it("has it given the 200's Vary, and the file's tag only if that is shareable", async () => {
      for (const [target, isSameTag] of [
        ['/files/open.txt', false],
        ['/files/open.txt?shared', true],
      ]) {
        const get = (...more) =>
          server.ask('HTTP/2', target, { fields: [['Accept-Encoding', 'br'], ...more] });
        const full = await get();
        const { status, fields } = await get(['If-Modified-Since', valueOf(full.fields, 'last-modified')]);
        expect([status, valueOf(fields, 'vary')]).to.deep.equal([304, 'Accept-Encoding']);
        expect(valueOf(fields, 'etag') === valueOf(full.fields, 'etag'), target).to.equal(isSameTag);
      }
    });
  });
});
