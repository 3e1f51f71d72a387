// `bellows/express`
export {
  compression,
  serveStatic,
  type CompressionOptions,
  type Middleware,
  type ServeStaticOptions,
} from '@bellows/adapters';
