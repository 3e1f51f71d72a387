// `bellows/express`
export {
  compression,
  serveStatic,
  type CompressionOptions,
  type Middleware,
  type ServeStaticOptions,
} from '@bellows/adapters';

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace -- Express's own types are extended through it
  namespace Express {
    interface Response {
      /** Sends what has been written so far. `compression()` adds it. */
      flush(): void;
    }
  }
}
