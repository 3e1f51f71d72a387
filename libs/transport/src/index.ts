// HTTP/1 and HTTP/2 listeners, which turn Node's requests into the engine's.
export { authority, listenError } from './listen-error.ts';
export { listenOnAll } from './listen.ts';
export { Listener } from './listener.ts';
export { portsOf } from './ports.ts';
