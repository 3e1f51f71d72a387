// The engine inside a user's process: Express, Fastify, fetch handlers and serve().
export { compression, type CompressionOptions } from './express/compression.ts';
export type { Middleware } from './express/middleware.ts';
export { serveStatic, type ServeStaticOptions } from './express/serve-static.ts';
export { fastifyPlugin, type BellowsOptions } from './fastify/plugin.ts';
export { compress, type CompressOptions } from './fetch/compress.ts';
export { serve, type Server, type ServeSettings } from './serve.ts';
