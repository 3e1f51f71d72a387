import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';

const [port, file, coding, type] = process.argv.slice(2);
const body = readFileSync(file);
const headers = { 'content-type': type, 'content-encoding': coding, 'content-length': body.length };
createServer((_, response) => response.writeHead(200, headers).end(body)).listen(port, '127.0.0.1');
