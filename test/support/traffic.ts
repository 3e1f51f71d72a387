import { Agent } from 'node:http';
import { accepting } from './client.ts';

/**
 * Requests the files from every server until `stop`, checking each body. `files` maps names to bytes.
 * `stop` resolves to the number of responses and the list of failures.
 */
export function traffic(servers, files, codings = ['gzip, br, zstd', 'gzip']) {
  const [entries, failures, agent] = [Object.entries(files), [], new Agent({ keepAlive: true })];
  const end = Date.now() + 300_000;
  let [responses, running] = [0, true];
  const loops = servers.map(async (server) => {
    for (let turn = 0; running && Date.now() < end; turn++) {
      const [name, source] = entries[turn % entries.length];
      const coding = codings[Math.floor(turn / entries.length) % codings.length];
      try {
        const response = await server.get(`/${encodeURI(name)}`, accepting(coding), { agent });
        if (response.status !== 200 || !response.body.equals(source))
          throw new Error(`wrong (${response.status})`);
      } catch (error) {
        failures.push(`${name}: ${error.message}`);
      }
      responses++;
    }
  });
  return {
    get responses() {
      return responses;
    },
    async stop() {
      running = false;
      await Promise.all(loops);
      agent.destroy();
      return { responses, failures };
    },
  };
}
