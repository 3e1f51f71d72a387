import type { ServerResponse } from 'node:http';
import { errorMessage } from '@bellows/files/system-error';
import { log } from '@bellows/telemetry/log';
import { bodyLength, dropBody, isFileBody, type FileBody, type Reply } from '../reply.ts';

export function send(response: ServerResponse, reply: Reply): void {
  if (response.req.method === 'HEAD') dropBody(reply);
  response.writeHead(reply.status, reply.headers);
  if (isFileBody(reply.body)) void sendFile(response, reply.body);
  else response.end(reply.body);
}

async function sendFile(response: ServerResponse, body: FileBody): Promise<void> {
  const { file, parts } = body;
  try {
    // A pipelined response that is still waiting for its turn gets no event when the client leaves.
    const { socket } = response.req;
    let wake = (): void => {};
    const onClose = (): void => wake();
    socket.once('close', onClose);

    let left = bodyLength(body);
    for (const part of parts) {
      for await (const chunk of Buffer.isBuffer(part) ? [part] : file.chunks(part.offset, part.length)) {
        if (socket.destroyed) return;
        left -= chunk.length;
        // Before the last bytes go out, so that a mix of two versions never looks complete.
        if (left === 0) file.assertIntact();
        await new Promise<void>((resolve) => {
          wake = resolve;
          response.write(chunk, () => resolve());
        });
      }
    }
    socket.off('close', onClose);
    response.end();
  } catch (error) {
    log.once('send-file', `Broke off a response: ${errorMessage(error)}`);
    response.destroy();
  } finally {
    file.close();
  }
}
