import { expect } from 'chai';
import express from 'express';
import { WebSocketServer } from 'ws';
import { serve, stopServers } from '../support/bellows.ts';
import { openBrowser } from '../support/browser.ts';
import { certificate } from '../support/certificate.ts';
import { text } from '../support/data.ts';
import { until } from '../support/until.ts';
import { stopUpstreams, upstream } from '../support/upstream.ts';

const PAGE = `<!doctype html><title>Shop</title><p>${text(5000)}</p>
  <form method="post" action="/login"><input name="user" value="ada"><button>Log in</button></form>
  <p id="event"></p><p id="socket"></p>
  <script>
    const show = (id) => ({ data }) => (document.getElementById(id).textContent = data);
    new EventSource('/events').onmessage = show('event');
    const socket = new WebSocket(location.origin.replace('http', 'ws') + '/chat');
    socket.onopen = () => socket.send('ping');
    socket.onmessage = show('socket');
  </script>`;

describe('an Express application in Chromium', () => {
  let browser;
  afterEach(() => browser?.close().then(stopServers).then(stopUpstreams));

  for (const scheme of ['http', 'https']) {
    it(`has working pages, JSON, uploads, events and a WebSocket over ${scheme}`, async () => {
      let events;
      const application = express()
        .get('/', (_, response) => response.send(PAGE))
        .get('/me', (request, response) => response.send(`<h1>${request.headers.cookie}</h1>`))
        .get('/items', (_, response) => response.json(Array.from({ length: 500 }, (_, id) => ({ id }))))
        .get('/events', (_, response) => (events = response.type('text/event-stream')).flushHeaders())
        .post('/login', express.urlencoded(), (request, response) =>
          response.cookie('user', request.body.user).redirect(303, '/me'),
        )
        .post('/upload', express.raw({ type: '*/*', limit: '20mb' }), (request, response) =>
          response.json(request.body.length),
        );
      const app = await upstream(application);
      new WebSocketServer({ server: app.server }).on('connection', (socket) =>
        socket.on('message', (data) => socket.send(`${data} pong`)),
      );
      const { cert, key } = certificate();
      const server = await serve(undefined, {
        args: ['--upstream', app.url],
        settings: scheme === 'https' ? { tls: { cert, key } } : {},
      });

      browser = await openBrowser({ ignoreHTTPSErrors: true });
      const page = await browser.newPage();
      const response = await page.goto(`${scheme}://localhost:${server.port}/`);
      expect(await response.headerValue('content-encoding')).to.equal('zstd');
      await page.waitForSelector('#socket:has-text("ping pong")');
      await until(() => events);
      for (const word of ['one', 'two']) {
        events.write(`data: ${word}\n\n`);
        await page.waitForSelector(`#event:has-text("${word}")`);
      }
      const results = await page.evaluate(async () => [
        (await (await fetch('/items')).json()).length,
        await (
          await fetch('/upload', {
            method: 'POST',
            body: new Blob([new Uint8Array(10e6)], { type: 'image/png' }),
          })
        ).json(),
        performance.getEntriesByType('navigation')[0].nextHopProtocol,
      ]);
      expect(results).to.deep.equal([500, 10e6, scheme === 'https' ? 'h2' : 'http/1.1']);
      await page.click('button');
      await page.waitForSelector('h1:has-text("user=ada")');
      expect((await server.outcomes('streamed')) + (await server.outcomes('dynamic'))).to.be.at.least(2);
    });
  }
});
