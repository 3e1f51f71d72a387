/* eslint-disable @typescript-eslint/no-redundant-type-constituents -- the literals are hints */
// The settings as a program passes them. `npm run generate` writes this file from the schema.

export interface Settings {
  /** The folder to serve. Default: the current folder, or none if there is an upstream, a site or a forward proxy. */
  root?: string;
  /** URLs of the application's servers. They get every request that matches no file in the root. */
  upstream?:
    | (
        | string
        | {
            [k: string]: unknown;
          }
      )[]
    | string;
  /**
   * Paths that go to upstreams, before any file is looked for. The first match wins. A route also takes any setting of `proxy` but `trusted` and `clientHeader`.
   *
   * @maxItems 10000
   */
  routes?: {
    /** Matches this path and all below it. */
    prefix?: string;
    /** Matches paths by regular expression. `$1` in the path of `to` is its first group. */
    pattern?: string;
    /** Prefixes that this route leaves to later ones. */
    except?: string[] | string;
    /** Upstreams, or `off` to never proxy these paths. */
    to:
      | (
          | (
              | string
              | {
                  [k: string]: unknown;
                }
            )[]
          | string
        )
      | ('off' | false);
    /** Timeout for the upstream's response headers, including any wait for a free connection. The client then gets 504. */
    timeout?: string | number;
    /** Idle timeout for an upstream's body or a tunnel, or `off`. */
    bodyTimeout?: (string | number) | ('off' | false);
    /** Retries after a failed connection attempt, or after the connection of an idempotent request breaks. */
    retries?: number;
    /** Send `//` in a path as `/`. */
    mergeSlashes?: boolean;
    /** Escape a path as Apache does, not as the client did. */
    normalizeEscapes?: boolean;
    /** Send the client's `Host`, not the upstream's. */
    preserveHost?: boolean;
    /** Send `X-Forwarded-For`, `-Host`, `-Proto` and `-Port`. */
    forwarded?: boolean;
    /** Add Bellows to `Via`, in both directions. `block` removes the header. */
    via?: boolean | 'block';
    /** `Max-Forwards` for a request that has none. With it, the header is counted down, and a request ends at 0. */
    maxForwards?: number;
    /** Reuse connections to HTTP/1 and AJP upstreams. */
    keepAlive?: boolean;
    /** Send requests as HTTP/1.0, with a length and without keep-alive. */
    http10?: boolean;
    /** Pass on a request body of unknown length in chunks. Otherwise it is read whole first, and sent with its length. */
    chunkedUploads?: boolean;
    /** Let an HTTP/1 upstream answer `Expect: 100-continue`, so that it can refuse a body before it is sent. */
    forwardExpect?: boolean;
    /** Pass on an upstream's 1xx responses. */
    interim?: boolean;
    /** A line in an HTTP/1 response's head that is no header: `error` gives 502, `ignore` drops it, and `start-body` ends the head. */
    badHeaders?: 'error' | 'ignore' | 'start-body';
    /** Pass a client's `Proxy-Authorization` on to a parent proxy that has no `credentials`. */
    chainAuth?: boolean;
    /** Replace `${NAME}` by the request's variable, in the path of a route's upstream and in `locations`, `cookieDomains` and `cookiePaths`. */
    interpolate?: boolean;
    /** `strip` asks for plain bodies wherever Bellows compresses. `forward` passes the client's header on. */
    acceptEncoding?: 'strip' | 'forward';
    /** Rewrite the upstream's own address to the public one in `Location`, `Refresh`, `Link` and cookies. */
    mapBack?: boolean;
    /** Additional `Location` prefixes to replace, as `from: to`. */
    locations?: {
      [k: string]: string;
    };
    /** Cookie domains to replace. */
    cookieDomains?: {
      [k: string]: string;
    };
    /** Cookie path prefixes to replace. */
    cookiePaths?: {
      [k: string]: string;
    };
    /** Statuses whose body is replaced by Bellows' own error page, or `all`. */
    errors?: unknown[] | string | number;
    /** Store the upstream's responses, and reuse them while they are fresh (RFC 9111). */
    cache?: boolean;
    /** How long a response is fresh if the upstream does not say. */
    cacheLifetime?: string | number;
    /** Which responses get `cacheLifetime`: all, those without `Last-Modified`, or those whose only validator is an `ETag`. The last two leave out URLs with a query, as Apache does. */
    cacheLifetimeFor?: 'all' | 'no-last-modified' | 'etag-only';
    /** The longest that any response is fresh, whatever the upstream says. */
    cacheMaxLifetime?: string | number;
    /** A response with `Last-Modified` and no lifetime is fresh for this percentage of the time since then, for a day at most. */
    cacheHeuristic?: number;
    /** A larger body is not stored. */
    cacheMaxSize?: string | number;
    /** How long requests wait for another's fetch of the same response, before they go to the upstream themselves. */
    cacheLockTimeout?: string | number;
    /** How long after it went stale a response may replace a failure of the upstream, if it has no `stale-if-error` itself. */
    cacheStaleIfError?: (string | number) | ('off' | false);
    /** Ignore a request's `no-cache`, `max-age` and `min-fresh`. */
    cacheIgnoreReload?: boolean;
    /** Add `X-Cache` with `HIT`, `MISS` or `REVALIDATE`, beside `Cache-Status`. */
    cacheHeader?: boolean;
    /** Response headers that are not stored. With `Set-Cookie` here, a response that has one is stored without it. */
    cacheIgnoreHeaders?: string[] | string;
    /** How to choose among several upstreams, by their weights. */
    balance?: 'round-robin' | 'least-busy' | 'least-traffic';
    /** Name of a cookie that keeps a client with one upstream. */
    sticky?: string;
    /** Name of a parameter in the path or the query that holds the application's session id, as `jsessionid` does. */
    stickyParameter?: string;
    /** What precedes the upstream's route in a session id, or `off` if the id is the route. */
    stickySeparator?: string | ('off' | false);
    /** Send a session whose upstream is unusable to another. Otherwise it gets 503. */
    failover?: boolean;
    health?: {
      /** Path for active health checks, which GET it from each upstream. 2xx and 3xx are healthy. */
      path?: string;
      /** Interval between health checks, and the timeout of each. */
      interval?: string | number;
      /** How long an upstream is avoided after a failed connection, like nginx's `fail_timeout`. */
      rest?: string | number;
      /** Statuses after which an upstream is avoided too. */
      failOnStatus?: number[] | string;
      /** Avoid an upstream after a response has timed out too. */
      failOnTimeout?: boolean;
      /** Try an upstream anyway when none is healthy. Otherwise the request gets 503. */
      forceRecovery?: boolean;
    };
    /** Maximum connections to each upstream, from each HTTP worker. The same number of requests may wait; further ones get 503. */
    connections?: number;
    /** Longest wait for one of `connections`. The client then gets 503. Default: `timeout`, and 504. */
    queueTimeout?: string | number;
    /** Longest that an idle HTTP/1 connection is kept. Default: 4 s, or a little under the upstream's `Keep-Alive` timeout. */
    idleTimeout?: string | number;
    /** How often an upstream's name is resolved while connections to it are reused, or `off`. Those to an old address are then closed. */
    resolveInterval?: (string | number) | ('off' | false);
    /** Reuse connections to FastCGI upstreams while they are busy. */
    keepFastCgi?: boolean;
    /** Timeout for connecting to an upstream. The client then gets 504. */
    connectTimeout?: string | number;
    /** PEM file of the authorities to trust for HTTPS upstreams. Default: Node's own. */
    ca?: string;
    /** Proxies through which HTTP upstreams and destinations are reached: a URL, or `{url, match, pattern, credentials}`. The first match wins. */
    parents?:
      | (
          | string
          | {
              [k: string]: unknown;
            }
        )[]
      | string;
    /** Hosts that are reached without a parent proxy: names, `.domains`, addresses or ranges. */
    direct?: string[] | string;
    /** The local address of outgoing connections. */
    sourceAddress?: string;
  }[];
  /**
   * Paths that are served from outside the root. The first match wins.
   *
   * @maxItems 10000
   */
  aliases?: {
    /** Matches this path and all below it. */
    prefix?: string;
    /** Matches paths by regular expression. `$1` in the path of `to` is its first group. */
    pattern?: string;
    /** The folder or file to serve for the matched path. */
    to: string;
  }[];
  /** Address to listen on. `0.0.0.0` or `::` means every interface. */
  host?: string;
  /** Port to listen on. 0 picks a free port. */
  port?: number;
  /** HTTP worker processes. Default: one per core, at most 8. */
  workers?: number;
  /** Replay ready responses, and answer simple HTTP/1.1 requests without the objects of `node:http`. */
  fastPath?: boolean;
  admin?: {
    /** Address of the admin port. */
    host?: string;
    /** The admin port. Default: 9080, or a free port when that one is busy. */
    port?: number;
    /** Bearer token for the admin API. Required when `admin.host` is not loopback. */
    token?: string;
    /** Count each response in the metrics and on the dashboard. */
    requestMetrics?: boolean;
  };
  tls?: {
    /** PEM file of the certificate and its chain. When set, `port` uses TLS. */
    cert?: string;
    /** PEM file of the certificate's private key. */
    key?: string;
    /** PEM file of intermediate certificates, which are sent after those in `cert`. */
    chain?: string;
    /** TLS versions to accept: `1.2`, `1.3` or both. Default: both. */
    versions?: ('1.2' | '1.3' | 1.2 | 1.3)[] | string | number;
    /** OpenSSL cipher list for TLS 1.2. Default: Node's. */
    ciphers?: string;
    /** Cipher suites for TLS 1.3, separated by colons. Default: Node's. */
    cipherSuites?: string;
    /** Prefer the server's order of ciphers to the client's. Default: true. */
    honorCipherOrder?: boolean;
    /** Key exchange groups, separated by colons. Default: OpenSSL's. */
    curves?: string;
    /** Signature algorithms, separated by colons. Default: OpenSSL's. */
    signatureAlgorithms?: string;
    /** Let clients resume sessions. Default: true, but never on a site that asks for client certificates. */
    sessionTickets?: boolean;
    /** The authorities of client certificates: PEM files, or folders prepared by `openssl rehash`. */
    clientCa?: string[] | string;
    /** Revocation lists, as files or folders. Every authority in a chain then needs a current one. */
    clientCrl?: string[] | string;
    /** Offer HTTP/2 over TLS. */
    http2?: boolean;
  };
  /** Accept HTTP/2 with prior knowledge on ports without TLS, as gRPC clients send it. Default: true if `upstream` or a route has an `h2` or `h2c` URL. */
  h2c?: boolean;
  /**
   * More ports to listen on.
   *
   * @maxItems 10000
   */
  listen?: {
    /** Address to listen on. Default: the top-level `host`. */
    host?: string;
    /** The port. */
    port: number;
    /** Use TLS on this port. */
    tls?: boolean;
  }[];
  static?: {
    /** Index files to try for a folder, in order. One may be in a subfolder, and one that starts with `/` is a URL path. With `php`, `index.php` comes first. */
    index?: string[] | string;
    /** Serve the root's index file for unknown pages, as a single-page app needs. */
    spa?: boolean;
    /** Serve `/about` from `about.html`, and the root's `404.html` as the page for 404. */
    cleanUrls?: boolean;
    /** URL path of the file to serve when the requested one is missing. With `php`, `/index.php`. */
    fallback?: string | ('off' | false);
    /** A folder with no index file is listed (`on`), not found (`off`), or `forbidden`. */
    listing?: ('on' | 'off' | 'forbidden') | boolean;
    /** Names that listings leave out, with the wildcards `*` and `?`. A rule adds to them. */
    unlisted?: string[] | string;
    /** Redirect a folder that is requested without its trailing slash. */
    slashRedirect?: boolean;
    /** Serve `/page.html/anything` from `/page.html`. */
    pathInfo?: boolean;
    /** Serve a missing `/page` from `page.html`, or from another `page.*` that `Accept` prefers. */
    multiViews?: boolean;
    /** Extensions of files whose source is never sent, or `all`. Default: those of server pages, such as `php`. */
    scripts?: string[] | string;
    /** Keep the variants of protected and private files on disk and in Redis too. */
    storePrivate?: boolean;
    /** Globs of files that browsers may keep for a year. `auto` stands for the hashed names that bundlers make. */
    immutable?: string[] | string;
    /** `Cache-Control` of other files, or `off`. */
    cacheControl?: string | ('off' | false);
    /** `Expires` of files, as a fixed date. */
    expires?: string | ('off' | false);
    /** MIME types by extension, on top of those in mime-db. */
    types?: {
      [k: string]: string | 'off' | false;
    };
    /** A `mime.types` file. It overrides mime-db, and `types` overrides it. */
    typesFile?: string;
    /** The type of every file, whatever its extension. */
    forceType?: string | ('off' | false);
    /** The type of a file with an unknown extension, or `off`. */
    defaultType?: string | ('off' | false);
    /** Serve `all` files, only those whose extension has a `known` type, or only those `listed` in `static.types`. Others get 404, unless `forceType` is set. */
    serveTypes?: 'all' | 'known' | 'listed';
    /** Extensions of files that are sent as they are with a `Content-Encoding`, such as `svgz: gzip`. */
    encodings?: {
      [k: string]: string | 'off' | false;
    };
    /** Take the type, charset and coding from every extension of a name, as Apache does. */
    everyExtension?: boolean;
    /** Charsets by extension. */
    charsets?: {
      [k: string]: string | 'off' | false;
    };
    /** Charset for HTML and plain text that would otherwise have none. */
    defaultCharset?: string | ('off' | false);
    /** What ETags are derived from: `content`, `metadata` or `none`. */
    etag?: 'content' | 'metadata' | 'none';
    /** Charset of text: `auto` reads it from the bytes; or a name, or `off`. */
    charset?: string | ('off' | false);
    /** `Last-Modified` is the later of mtime and ctime (`changed`), or `mtime` alone. */
    lastModified?: 'changed' | 'mtime';
    /** Follow symlinks that point outside the root. */
    linksOutside?: boolean;
    /** Follow such a symlink if it has the same owner as its target. */
    linksOfOwner?: boolean;
    /** How long a file is assumed to be unchanged without a `stat`. For network volumes. */
    revalidate?: string | number;
    /** Largest file that is hashed at request time. */
    hashLimit?: string | number;
    /** Maximum files whose hashes each HTTP worker caches. */
    maxFiles?: number;
  };
  compression?: {
    static?: {
      /** Compress files. */
      enabled?: boolean;
      /** MIME types to compress; `*` is a wildcard. `default` stands for the built-in set, `~` starts a regular expression, and `!` excludes types. */
      types?: string[] | string;
      /** Compress exactly these extensions, and ignore `types`. */
      extensions?: string[] | string;
      /** Compress every type that `types` does not exclude with `!`. */
      allTypes?: boolean;
      /** Like `allTypes`, but per file extension. */
      byExtension?: {
        [k: string]: boolean;
      };
      /** Compress only paths that match one of these globs. */
      include?: string[] | string;
      /** Never compress paths that match one of these globs. */
      exclude?: string[] | string;
    };
    dynamic?: {
      /** Compress an upstream's responses. */
      enabled?: boolean;
      /** MIME types to compress, as for files. */
      types?: string[] | string;
      /** Compress exactly the paths with these extensions, and ignore `types`. */
      extensions?: string[] | string;
      /** Compress every type that `types` does not exclude with `!`. */
      allTypes?: boolean;
      /** Like `allTypes`, but per file extension. */
      byExtension?: {
        [k: string]: boolean;
      };
      /** Largest body that is buffered. Larger ones are streamed. */
      bufferLimit?: string | number;
      /** A body that pauses for this long is streamed. It is also the flush interval of the streaming encoder. */
      flush?: string | number;
      /** Compress a repeated body only once. */
      reuse?: boolean;
      /** Number of identical responses after which a public body is queued for the best level, or `off`. */
      promoteAfter?: number | ('off' | false);
    };
    /** Smallest source to compress. */
    minSize?: string | number;
    /** Largest source to compress, or `off`. */
    maxSize?: (string | number) | ('off' | false);
    /** Until the best variant is stored, compress quickly (`fast`) or send the file as it is (`identity`). */
    onMiss?: 'fast' | 'identity';
    /** Let the server compress. When false, only `bellows warm` fills the cache. */
    onDemand?: boolean;
    /** Largest file that is compressed at request time. */
    quickLimit?: string | number;
    /** Larger files are streamed through the encoder, at the `large` levels. */
    largeSize?: string | number;
    /** Compress for HTTP/1.0 requests. */
    http10?: boolean;
    /** Compress for requests that carry a `Via` header. */
    proxied?: boolean;
    /** `Expires` of compressed responses. */
    expires?: string;
    /** `Cache-Control` of compressed responses, in place of the usual one. */
    cacheControl?: string;
    /** Add a `Cache-Status` header (RFC 9211). */
    cacheStatus?: boolean;
    br?: {
      /** Offer this coding. */
      enabled?: boolean;
      /** Level at request time, 0 to 11. */
      quick?: number;
      /** Highest level at request time while the load guard is engaged. */
      busy?: number;
      /** Level for background compression. */
      best?: number;
      /** Highest level for files over `compression.largeSize`. */
      large?: number;
    };
    zstd?: {
      /** Offer this coding. */
      enabled?: boolean;
      /** Level at request time, 1 to 22. */
      quick?: number;
      /** Highest level at request time while the load guard is engaged. */
      busy?: number;
      /** Level for background compression. */
      best?: number;
      /** Highest level for files over `compression.largeSize`. */
      large?: number;
    };
    gzip?: {
      /** Offer this coding. */
      enabled?: boolean;
      /** Level at request time, 1 to 9. */
      quick?: number;
      /** Highest level at request time while the load guard is engaged. */
      busy?: number;
      /** Level for background compression. */
      best?: number;
      /** Highest level for files over `compression.largeSize`. */
      large?: number;
    };
    deflate?: {
      /** Offer this coding. */
      enabled?: boolean;
      /** Level at request time, 1 to 9. */
      quick?: number;
      /** Highest level at request time while the load guard is engaged. */
      busy?: number;
      /** Level for background compression. */
      best?: number;
      /** Highest level for files over `compression.largeSize`. */
      large?: number;
    };
  };
  dictionary?: {
    /** Offer long-lived responses as dictionaries, and send deltas against them. */
    enabled?: boolean;
    /** URL pattern of the file's versions. Default: derived from the file name. */
    match?: string;
    /** Codings of deltas. They use the `best` levels of br and zstd. */
    codings?: ('dcb' | 'dcz')[] | string;
    /** Number of earlier versions to build deltas against in advance. */
    versions?: number;
    /** Largest response to offer as a dictionary. */
    maxSize?: string | number;
    /** Build a dictionary from the site's own pages, and compress pages against it. */
    site?: boolean;
    /** Largest site dictionary. A smaller one is built if it serves visitors better. */
    siteMaxSize?: string | number;
    /** How long browsers keep a site dictionary. */
    siteLifetime?: string | number;
  };
  /** Serve an immutable file or response that has gone missing from the cache, for this long after it was last seen. */
  retain?: (string | number) | ('off' | false);
  proxy?: {
    /** Timeout for the upstream's response headers, including any wait for a free connection. The client then gets 504. */
    timeout?: string | number;
    /** Idle timeout for an upstream's body or a tunnel, or `off`. */
    bodyTimeout?: (string | number) | ('off' | false);
    /** Retries after a failed connection attempt, or after the connection of an idempotent request breaks. */
    retries?: number;
    /** Send `//` in a path as `/`. */
    mergeSlashes?: boolean;
    /** Escape a path as Apache does, not as the client did. */
    normalizeEscapes?: boolean;
    /** Send the client's `Host`, not the upstream's. */
    preserveHost?: boolean;
    /** Send `X-Forwarded-For`, `-Host`, `-Proto` and `-Port`. */
    forwarded?: boolean;
    /** Add Bellows to `Via`, in both directions. `block` removes the header. */
    via?: boolean | 'block';
    /** `Max-Forwards` for a request that has none. With it, the header is counted down, and a request ends at 0. */
    maxForwards?: number;
    /** Reuse connections to HTTP/1 and AJP upstreams. */
    keepAlive?: boolean;
    /** Send requests as HTTP/1.0, with a length and without keep-alive. */
    http10?: boolean;
    /** Pass on a request body of unknown length in chunks. Otherwise it is read whole first, and sent with its length. */
    chunkedUploads?: boolean;
    /** Let an HTTP/1 upstream answer `Expect: 100-continue`, so that it can refuse a body before it is sent. */
    forwardExpect?: boolean;
    /** Pass on an upstream's 1xx responses. */
    interim?: boolean;
    /** A line in an HTTP/1 response's head that is no header: `error` gives 502, `ignore` drops it, and `start-body` ends the head. */
    badHeaders?: 'error' | 'ignore' | 'start-body';
    /** Pass a client's `Proxy-Authorization` on to a parent proxy that has no `credentials`. */
    chainAuth?: boolean;
    /** Replace `${NAME}` by the request's variable, in the path of a route's upstream and in `locations`, `cookieDomains` and `cookiePaths`. */
    interpolate?: boolean;
    /** `strip` asks for plain bodies wherever Bellows compresses. `forward` passes the client's header on. */
    acceptEncoding?: 'strip' | 'forward';
    /** Rewrite the upstream's own address to the public one in `Location`, `Refresh`, `Link` and cookies. */
    mapBack?: boolean;
    /** Additional `Location` prefixes to replace, as `from: to`. */
    locations?: {
      [k: string]: string;
    };
    /** Cookie domains to replace. */
    cookieDomains?: {
      [k: string]: string;
    };
    /** Cookie path prefixes to replace. */
    cookiePaths?: {
      [k: string]: string;
    };
    /** Statuses whose body is replaced by Bellows' own error page, or `all`. */
    errors?: unknown[] | string | number;
    /** Store the upstream's responses, and reuse them while they are fresh (RFC 9111). */
    cache?: boolean;
    /** How long a response is fresh if the upstream does not say. */
    cacheLifetime?: string | number;
    /** Which responses get `cacheLifetime`: all, those without `Last-Modified`, or those whose only validator is an `ETag`. The last two leave out URLs with a query, as Apache does. */
    cacheLifetimeFor?: 'all' | 'no-last-modified' | 'etag-only';
    /** The longest that any response is fresh, whatever the upstream says. */
    cacheMaxLifetime?: string | number;
    /** A response with `Last-Modified` and no lifetime is fresh for this percentage of the time since then, for a day at most. */
    cacheHeuristic?: number;
    /** A larger body is not stored. */
    cacheMaxSize?: string | number;
    /** How long requests wait for another's fetch of the same response, before they go to the upstream themselves. */
    cacheLockTimeout?: string | number;
    /** How long after it went stale a response may replace a failure of the upstream, if it has no `stale-if-error` itself. */
    cacheStaleIfError?: (string | number) | ('off' | false);
    /** Ignore a request's `no-cache`, `max-age` and `min-fresh`. */
    cacheIgnoreReload?: boolean;
    /** Add `X-Cache` with `HIT`, `MISS` or `REVALIDATE`, beside `Cache-Status`. */
    cacheHeader?: boolean;
    /** Response headers that are not stored. With `Set-Cookie` here, a response that has one is stored without it. */
    cacheIgnoreHeaders?: string[] | string;
    /** How to choose among several upstreams, by their weights. */
    balance?: 'round-robin' | 'least-busy' | 'least-traffic';
    /** Name of a cookie that keeps a client with one upstream. */
    sticky?: string;
    /** Name of a parameter in the path or the query that holds the application's session id, as `jsessionid` does. */
    stickyParameter?: string;
    /** What precedes the upstream's route in a session id, or `off` if the id is the route. */
    stickySeparator?: string | ('off' | false);
    /** Send a session whose upstream is unusable to another. Otherwise it gets 503. */
    failover?: boolean;
    health?: {
      /** Path for active health checks, which GET it from each upstream. 2xx and 3xx are healthy. */
      path?: string;
      /** Interval between health checks, and the timeout of each. */
      interval?: string | number;
      /** How long an upstream is avoided after a failed connection, like nginx's `fail_timeout`. */
      rest?: string | number;
      /** Statuses after which an upstream is avoided too. */
      failOnStatus?: number[] | string;
      /** Avoid an upstream after a response has timed out too. */
      failOnTimeout?: boolean;
      /** Try an upstream anyway when none is healthy. Otherwise the request gets 503. */
      forceRecovery?: boolean;
    };
    /** Maximum connections to each upstream, from each HTTP worker. The same number of requests may wait; further ones get 503. */
    connections?: number;
    /** Longest wait for one of `connections`. The client then gets 503. Default: `timeout`, and 504. */
    queueTimeout?: string | number;
    /** Longest that an idle HTTP/1 connection is kept. Default: 4 s, or a little under the upstream's `Keep-Alive` timeout. */
    idleTimeout?: string | number;
    /** How often an upstream's name is resolved while connections to it are reused, or `off`. Those to an old address are then closed. */
    resolveInterval?: (string | number) | ('off' | false);
    /** Reuse connections to FastCGI upstreams while they are busy. */
    keepFastCgi?: boolean;
    /** Timeout for connecting to an upstream. The client then gets 504. */
    connectTimeout?: string | number;
    /** PEM file of the authorities to trust for HTTPS upstreams. Default: Node's own. */
    ca?: string;
    /** Proxies through which HTTP upstreams and destinations are reached: a URL, or `{url, match, pattern, credentials}`. The first match wins. */
    parents?:
      | (
          | string
          | {
              [k: string]: unknown;
            }
        )[]
      | string;
    /** Hosts that are reached without a parent proxy: names, `.domains`, addresses or ranges. */
    direct?: string[] | string;
    /** The local address of outgoing connections. */
    sourceAddress?: string;
    /** Addresses of trusted proxies, whose `X-Forwarded-*` headers are accepted. */
    trusted?: string[] | string;
    /** The header in which a trusted proxy gives the client's address, such as `X-Real-IP` or `CF-Connecting-IP`. */
    clientHeader?: string;
  };
  inflate?: {
    /** Decode an upstream's encoded response: when the client does not accept its coding, always, or never. */
    responses?: 'needed' | 'always' | 'never';
    /** Decode encoded request bodies for the upstream. */
    requests?: boolean;
    /** Largest decoded request body. A larger one gets 413. */
    maxSize?: (string | number) | ('off' | false);
    /** Maximum decompression ratio of a request body that decodes to over 1 MiB. A higher one gets 413. */
    maxRatio?: number | ('off' | false);
  };
  sendfile?: {
    /** Serve the file that an upstream names in `X-Sendfile`. */
    enabled?: boolean;
    /** Folders that `X-Sendfile` may point into. Default: the request's own folder in the root. */
    folders?: string[] | string;
  };
  /** Addresses of php-fpm, as `HOST:PORT` or `unix:PATH`. It runs the `.php` files. */
  php?:
    | (
        | string
        | {
            [k: string]: unknown;
          }
      )[]
    | string;
  cgi?: {
    /** Run scripts. Where this is false, they get 403. */
    enabled?: boolean;
    /** FastCGI servers that run every file, or `php` for those of `php`. `auto` decides by extension, `off` runs nothing, and `refuse` also sends nothing. */
    handler?: string | unknown[] | boolean;
    /** Handlers by extension. */
    extensions?: {
      [k: string]: string | unknown[] | boolean;
    };
    /** The kind of FastCGI server. `php-fpm` needs a prefix to keep `PATH_INFO` after a rewrite. */
    server?: 'php-fpm' | 'generic';
    /** Run `/a.php/more` as `a.php`, with `PATH_INFO`. */
    pathInfo?: boolean;
    /** The path of the root on the FastCGI server, if it differs, as in another container. */
    root?: string;
    /** Give scripts the `Authorization` header. */
    passAuthorization?: boolean;
    /** Give scripts the `SSL_` variables: the `standard` ones, or the `certificates` too. */
    tlsVariables?: 'off' | 'standard' | 'certificates';
    /**
     * Last changes to the variables that a script gets, in order.
     *
     * @maxItems 10000
     */
    variables?: {
      /** The condition under which it applies. */
      when?:
        | string
        | {
            [k: string]: unknown;
          }
        | unknown[];
      /** Values by name, with the variables and functions of expressions. */
      set?: {
        [k: string]: string;
      };
      /** Names to remove. */
      unset?: string[] | string;
    }[];
  };
  /**
   * Rewrites of the URL, in order.
   *
   * @maxItems 10000
   */
  rewrites?: {
    /** What `bellows explain` and the log call it. Default: its file and line. */
    name?: string;
    /** Apply a site's rewrite only to this folder's paths. The pattern sees the rest, with no leading slash, and a relative `to` starts there. */
    within?: string;
    /** A regular expression for the unescaped path. Its groups become `$1` to `$9`. Default: any path. */
    pattern?: string;
    /** Apply where the pattern does not match. */
    not?: boolean;
    /**
     * Conditions that must all hold.
     *
     * @maxItems 10000
     */
    when?: {
      /** The template to test. */
      value?: string;
      /** A regular expression. Its groups become `%1` to `%9`. */
      matches?: string;
      /** The exact text. */
      equals?: string;
      /** `<`, `<=`, `>` or `>=` and a text, or `-eq`, `-lt`, `-le`, `-gt` or `-ge` and a number. */
      compare?: string;
      /** What the value must name: a `file`, `folder`, `link`, `nonempty-file`, `executable`, `accessible-file` or `accessible-url`. */
      is?: 'file' | 'folder' | 'link' | 'nonempty-file' | 'executable' | 'accessible-file' | 'accessible-url';
      /** An expression, which takes no `value`. */
      expr?: string;
      /** Invert the test. */
      not?: boolean;
      /** Ignore letter case in `equals` and `compare`. */
      ignoreCase?: boolean;
      /** Either this condition or the next is enough. */
      or?: boolean;
      /** Add the request headers that it reads to `Vary`. Default: true. */
      vary?: boolean;
    }[];
    /** Number the groups of all matching conditions in turn, not only those of the last. */
    allGroups?: boolean;
    /** The new path or URL, perhaps with a query. */
    to?: string;
    /** Read `to` as a URL that is escaped already, and may have a fragment. `escape` and `splitAtLast` do not apply. */
    escaped?: boolean;
    /** What a site's new path is: a `url` path, a file in the `root` whatever routes and aliases say, or a full path on `disk`. Default: `url`. */
    as?: 'url' | 'root' | 'disk';
    /** Redirect with this status, or without `to` answer with it. */
    status?: number;
    /** The plain text to answer with, for a `status` without `to`. */
    body?: string;
    /** Close the connection, or the HTTP/2 stream, with no answer. */
    abort?: boolean;
    /** Forward the request to the URL in `to`. */
    proxy?: boolean;
    /** With `proxy`: the upstreams for the path in `to`. */
    upstream?:
      | (
          | string
          | {
              [k: string]: unknown;
            }
        )[]
      | string;
    /** What becomes of the request's query: one in `to` may `replace` it or have it `append`ed, or it is `discard`ed. */
    query?: 'replace' | 'append' | 'discard';
    /** The last `?` in `to` starts the query, not the first. */
    splitAtLast?: boolean;
    escape?: {
      /** Escape the URL of a redirect or a proxied request. */
      result?: boolean;
      /** The characters to escape in the groups that `to` takes: `none`, `all` but letters and digits, spaces and `controls`, or only those `listed`. */
      groups?: 'none' | 'all' | 'controls' | 'listed';
      /** More characters to escape in groups. */
      list?: string;
      /** Characters not to escape in groups. */
      except?: string;
      /** Escape a space in a group as `+`. */
      plus?: boolean;
      /** Let a `?` from the request start the new query. Otherwise it gets 403. */
      allowQuestionMark?: boolean;
    };
    /** Variables to set. */
    set?: {
      [k: string]: string;
    };
    /** Variables to remove. */
    unset?: string[] | string;
    /** The MIME type of the file that is served. */
    type?: string;
    /** Cookies to set, as `NAME:VALUE:DOMAIN[:MINUTES:PATH:SECURE:HTTPONLY:SAMESITE]`. */
    cookies?: {
      [k: string]: unknown;
    };
    /** Do not append the path's unmatched rest for a folder's next rewrites. */
    dropPathInfo?: boolean;
    /** Do not apply to lookups, such as that of an index file. */
    skipSubrequests?: boolean;
    /** Go to the `next` rewrite, make this the `last` of its list, `end` all rewriting, or `restart` the list. Default: `next`, or `last` for a redirect. */
    then?: 'next' | 'last' | 'end' | 'restart';
    /** With `restart`: the round at which the request gets 500. */
    rounds?: number;
    /** Skip this many of the next rewrites. */
    skip?: number;
    /** If this one does not apply, skip the next too. */
    chain?: boolean;
  }[];
  rewriting?: {
    /** Apply `rewrites`. */
    enabled?: boolean;
    /** The URL path of a rule's `directory`, for relative results. */
    base?: string;
    /** Apply the outer rewrites `after` or `before` these, or not (`off`). Default: `after` for a site, and `off` for a rule. */
    inherit?: 'off' | 'after' | 'before';
    /** The same, for every site or rule within this one. */
    passDown?: 'off' | 'after' | 'before';
    /** Ignore an outer `passDown`. */
    ignorePassedDown?: boolean;
    /** Use an outer rule's `base`. */
    inheritBase?: boolean;
    /** Apply a folder's rewrites to its own URL without the trailing slash. */
    withoutSlash?: boolean;
    /** Apply a site's rewrites to index files, fallbacks and error pages too. */
    subrequests?: boolean;
    /** Send `upstream` the target that the client asked for, and not the rewritten one. It implies `guardOriginal`. */
    passOriginal?: boolean;
    /** Apply the access rules of the client's own path too, where a site's rewrite has replaced it. */
    guardOriginal?: boolean;
    /** Maximum internal redirects for one request. It then gets 500. */
    limit?: number;
    /**
     * Lookup tables for templates.
     *
     * @maxItems 10000
     */
    maps?: {
      /** The name in `${name:key}`. */
      name: string;
      /** A file of `key value` lines. It is read again when it changes. */
      file?: string;
      /** In place of a file: the values by their keys. */
      values?: {
        [k: string]: string;
      };
      /** Ignore letter case in the keys of `values`. */
      ignoreCase?: boolean;
      /** Pick one of the alternatives in a value such as `a|b`. */
      random?: boolean;
      /** In place of a file: `tolower`, `toupper`, `escape` or `unescape`; or for a part of an `escaped` URL, `escape-path` or `escape-component`. */
      function?: 'tolower' | 'toupper' | 'escape' | 'unescape' | 'escape-path' | 'escape-component';
    }[];
  };
  /**
   * Variables for each request, in order.
   *
   * @maxItems 10000
   */
  variables?: {
    /** The condition under which it applies. */
    when?:
      | string
      | {
          [k: string]: unknown;
        }
      | unknown[];
    /** Names to set to 1, or a map of values. `$1` is a group of the condition's last match. */
    set?:
      | {
          [k: string]: unknown;
        }
      | unknown[]
      | string;
    /** Names to remove. */
    unset?: string[] | string;
    /** Do this after the other steps and after all rewrites, as `SetEnv` does. */
    late?: boolean;
  }[];
  /**
   * Changes to response headers, in order.
   *
   * @maxItems 10000
   */
  headers?: {
    /** Header to replace with `value`. */
    set?: string;
    /** Header to add `value` to, after a comma. */
    append?: string;
    /** Header to add another line to. */
    add?: string;
    /** Header to append `value` to, unless it already contains that value. */
    merge?: string;
    /** Header to set, unless it is already present. */
    setIfEmpty?: string;
    /** Header to remove. */
    unset?: string;
    /** Header in which `value` replaces the first match. */
    edit?: string;
    /** Header in which `value` replaces every match. */
    editAll?: string;
    /** Request headers whose names match are copied to the response. */
    echo?: string;
    /** The header value. It may contain `%t`, `%D`, `%{NAME}e`, `%{NAME}s`, `%%`, and in an edit `$1`. */
    value?: string;
    /** In place of `value`: a text with the variables and functions of expressions. */
    expr?: string;
    /** The regular expression that `edit` or `editAll` replaces. */
    matches?: string;
    /** The condition under which it applies. */
    when?:
      | string
      | {
          [k: string]: unknown;
        }
      | unknown[];
    /** Apply it to Bellows' own errors and redirects too. */
    always?: boolean;
  }[];
  /**
   * Changes to request headers, in order, written as for `headers`.
   *
   * @maxItems 10000
   */
  requestHeaders?: {
    /** Header to replace with `value`. */
    set?: string;
    /** Header to add `value` to, after a comma. */
    append?: string;
    /** Header to add another line to. */
    add?: string;
    /** Header to append `value` to, unless it already contains that value. */
    merge?: string;
    /** Header to set, unless it is already present. */
    setIfEmpty?: string;
    /** Header to remove. */
    unset?: string;
    /** Header in which `value` replaces the first match. */
    edit?: string;
    /** Header in which `value` replaces every match. */
    editAll?: string;
    /** The header value. It may contain `%t`, `%D`, `%{NAME}e`, `%{NAME}s`, `%%`, and in an edit `$1`. */
    value?: string;
    /** In place of `value`: a text with the variables and functions of expressions. */
    expr?: string;
    /** The regular expression that `edit` or `editAll` replaces. */
    matches?: string;
    /** The condition under which it applies. */
    when?:
      | string
      | {
          [k: string]: unknown;
        }
      | unknown[];
  }[];
  expires?: {
    /** Apply the lifetimes below. */
    enabled?: boolean;
    /** Lifetime of any type, such as `1h`, `1y` or `modified + 2d`. */
    default?: (string | number) | ('off' | false);
    /** Lifetimes by MIME type, or by a pattern such as `image/*`. */
    types?: {
      [k: string]: string | number;
    };
  };
  replace?: {
    /** Filters by name. */
    filters?: {
      [k: string]: {
        [k: string]: unknown;
      };
    };
    /** Filters to apply, in order. The variable `mod_replace` names more. */
    use?: string[] | string;
    /** Charset of bodies, overriding the one that they declare. The variable `content-type` overrides both. */
    charset?: string;
    /** Largest body to filter. The result may be four times that. */
    maxSize?: string | number;
    /** Time limit for running the patterns on one body. */
    timeout?: string | number;
    /** When a body exceeds a limit or has an unknown charset, `fail` with an error or `pass` it unchanged. */
    onLimit?: 'fail' | 'pass';
  };
  requestFiltering?: {
    /** Names of files and folders that get 404 at any depth. */
    hiddenSegments?: string[] | string;
    /** Extensions that get 404, such as `.config`. `.` stands for a path with none. */
    deniedExtensions?: string[] | string;
    /** If given, every other extension gets 404. */
    allowedExtensions?: (string[] | string) | ('off' | false);
    /** Methods that get 404. */
    deniedMethods?: string[] | string;
    /** If given, every other method gets 404. */
    allowedMethods?: (string[] | string) | ('off' | false);
    /** Texts that a path must not hold, escaped or not. */
    deniedInPath?: string[] | string;
    /** Whole paths to which `deniedInPath` does not apply. */
    allowedPaths?: string[] | string;
    /** Texts that a query must not hold. */
    deniedInQuery?: string[] | string;
    /** Whole queries to which `deniedInQuery` does not apply. */
    allowedQueries?: string[] | string;
    /** Search the unescaped query too. */
    unescapeQuery?: boolean;
    /** Allow a path that still holds an escape once it is unescaped. */
    doubleEscaping?: boolean;
    /** Allow characters beyond ASCII in a path. */
    nonAscii?: boolean;
    /** Most bytes in a path, as it is sent. A longer one gets 404. */
    maxPath?: number | ('off' | false);
    /** Most bytes in a query. A longer one gets 404. */
    maxQuery?: number | ('off' | false);
    /** Most bytes in a header's value, by its name. A longer one gets 431. */
    maxHeaders?: {
      [k: string]: number | 'off' | false;
    };
    /**
     * Searches of chosen parts of a request.
     *
     * @maxItems 10000
     */
    scans?: {
      /** Texts for which the request gets 404. */
      deny: string[] | string;
      /** Search the path. */
      path?: boolean;
      /** Search the query. */
      query?: boolean;
      /** Headers to search, or `*` for all. */
      headers?: string[] | string;
      /** Search only the requests for these extensions. */
      extensions?: string[] | string;
    }[];
  };
  /** Most requests from one client, such as `100/m` or `{rate: 10/s, burst: 50}`. Further ones get 429. */
  rateLimit?:
    | (
        | string
        | {
            rate: string;
            burst?: number;
          }
      )
    | ('off' | false);
  /** The requirement that a request must meet for access. Default: everyone. */
  require?:
    | string
    | {
        [k: string]: unknown;
      }
    | unknown[];
  /** A second requirement, usually of addresses, that rules can override independently of `require`. */
  admit?:
    | string
    | {
        [k: string]: unknown;
      }
    | unknown[];
  /** Whether a request must meet both `admit` and `require`, or either. */
  satisfy?: 'all' | 'any';
  /** Answer 403 to a request that did not come over TLS. */
  requireTls?: boolean;
  clientCertificate?: {
    /** Whether a client needs a certificate from `tls.clientCa`: `none`, `optional`, `require`, or `optional-no-ca` for any issuer. */
    verify?: 'none' | 'optional' | 'require' | 'optional-no-ca';
    /** Most authorities above a client's certificate, the root included. */
    depth?: number;
  };
  auth?: {
    /** Authentication scheme: `basic` or `digest`. */
    type?: ('basic' | 'digest') | ('off' | false);
    /** The realm in the authentication challenge. For Digest, it must match the realm in the user file. */
    realm?: string;
    /** An `htpasswd` or `htdigest` file. */
    users?: string;
    /** A file of `group: user user` lines. */
    groups?: string;
    /** Most failed logins from one client, or `off`. After those, only users who are logged in from there avoid a 429. */
    failureLimit?:
      | (
          | string
          | {
              rate: string;
              burst?: number;
            }
        )
      | ('off' | false);
    /** URLs that share the Digest login. */
    domain?: string[] | string;
    /** Digest algorithms to offer. Default: SHA-256 if every user has a SHA-256 hash, and MD5. */
    algorithms?: ('sha-256' | 'md5' | 'md5-sess')[] | string;
    /** How long a Digest nonce is valid, or `off`. */
    nonceLifetime?: (string | number) | ('off' | false);
    /** Reject replayed Digest requests by checking the nonce count. */
    nonceCount?: boolean;
  };
  /**
   * Redirects by path. The first match wins.
   *
   * @maxItems 10000
   */
  redirects?: {
    /** Matches this path and all below it. */
    prefix?: string;
    /** Matches paths by regular expression. `$1` in the path of `to` is its first group. */
    pattern?: string;
    /** The redirect target. With `prefix`, the rest of the path is appended. */
    to?: string;
    /** In place of `to`: a target with the variables and functions of expressions. */
    expr?: string;
    /** The response status. A status of 400 or more, such as 410, takes no `to`. */
    status?: number;
  }[];
  /** Error pages by status: a local path, a URL to redirect to, a text, or `default`. `{expr: TEXT}` interpolates variables. */
  errorDocuments?: {
    [k: string]:
      | string
      | {
          [k: string]: unknown;
        };
  };
  /** `%2F` in a path: pass it to an `upstream` only, `refuse` it with 404, `decode` it, or `keep` it as part of a name. Set it for a whole site. */
  encodedSlashes?: 'upstream' | 'refuse' | 'decode' | 'keep';
  /** Find files and match rules in any letter case, as on Windows. Set it for a whole site. */
  ignoreCase?: boolean;
  digest?: {
    /** Send `Content-Digest`: `always`, or when `requested` by `Want-Content-Digest`. */
    sha256?: 'off' | 'requested' | 'always';
    /** Send `Content-MD5`: `always`, or when `requested` by `Want-Digest: contentMD5`. */
    md5?: 'off' | 'requested' | 'always';
  };
  htaccess?: {
    /** Classes of directives allowed in `.htaccess` files, as in `AllowOverride`. If empty, the files are not read; with `nothing`, they are read and any directive is an error. */
    allow?: ('all' | 'authconfig' | 'fileinfo' | 'indexes' | 'limit' | 'options' | 'nothing')[] | string;
    /** Individual directives that are also allowed, as in `AllowOverrideList`. */
    directives?: string[] | string;
    /** Names of the `.htaccess` file, as in `AccessFileName`. Such files are never served. */
    names?: string[] | string;
    /** Base folder for relative paths in `.htaccess` files. Default: the folder of the settings file. */
    base?: string;
  };
  /** As in Apache, only `always` changes can remove what others of them have set, or change a script's own headers. */
  separateAlways?: boolean;
  identity?: {
    /** `SERVER_NAME`, and perhaps `:PORT`, for a request without `Host`. Default: the local address. */
    name?: string;
    /** Use `identity.name` whatever the request's `Host` says. */
    canonical?: boolean;
    /** `SERVER_ADMIN`. */
    admin?: string;
  };
  /** The `Server` header, or `off` to remove an upstream's too. */
  server?: string | ('off' | false);
  limits?: {
    /** Longest request target. A longer one gets 414. */
    url?: string | number;
    /** Maximum size of the request target and headers together. A larger head gets 431. */
    headers?: string | number;
    /** Maximum ranges in one request. With more, the whole body is sent. */
    ranges?: number;
    /** Maximum open connections in each HTTP worker. */
    connections?: number;
    /** Timeout for receiving the request line and headers. A slower request gets 408. */
    headerTimeout?: string | number;
    /** Longest pause in a request's body. A longer one gets 408. */
    requestTimeout?: string | number;
    /** How long a client may read nothing before it is dropped. */
    sendTimeout?: string | number;
    /** How long a connection stays open between requests. */
    idleTimeout?: string | number;
    /** How long responses and WebSockets may go on under the old settings after a reload. */
    retireTimeout?: string | number;
    /** How long responses may go on after SIGTERM. */
    drainTimeout?: string | number;
    /** Maximum header fields in one request. A request with more gets 431. */
    fields?: number;
    /** Longest single header field. A longer one gets 431. */
    fieldSize?: (string | number) | ('off' | false);
    /** Maximum requests on one HTTP/1 connection. 1 turns keep-alive off. */
    requestsPerConnection?: number | ('off' | false);
    /** Largest request body. A larger one gets 413. */
    body?: (string | number) | ('off' | false);
  };
  forwardProxy?: {
    /** Act as a forward proxy for requests that name a whole URL, and for `CONNECT`. */
    enabled?: boolean;
    /** Who may use the forward proxy. A user logs in with `Proxy-Authorization`. */
    require?:
      | string
      | {
          [k: string]: unknown;
        }
      | unknown[];
    /** Destinations that are allowed although they are not public: names, `.domains`, addresses or ranges, perhaps with `:PORT`. One of Bellows' own ports must be named. */
    allow?: string[] | string;
    /** Destinations that are refused: any part of a host name, addresses, ranges or `*`, perhaps with `:PORT`. */
    block?: string[] | string;
    /** Ports that a URL may name. */
    ports?: (string | number)[] | string;
    /** Ports that `CONNECT` may name. */
    connectPorts?: (string | number)[] | string;
    /** A request for a host name without a dot is redirected to that name in this domain. */
    domain?: string;
    /** Maximum open tunnels in each HTTP worker. Further ones get 503. */
    maxTunnels?: number;
    /** A tunnel that carries nothing for this long is closed. */
    tunnelTimeout?: string | number;
  };
  guard?: {
    /** Under load, `step` down to the `busy` levels, or stop compressing (`cutoff`). */
    mode?: 'step' | 'cutoff' | 'off';
    /** CPU percentage at which the guard engages. */
    high?: number;
    /** CPU percentage below which the guard disengages. */
    low?: number;
  };
  /** Secret that signs Digest nonces, for nodes that do not share a Redis. */
  nonceSecret?: string;
  cache?: {
    /** Folder of the disk tier. Default: `bellows` in `$XDG_CACHE_HOME` or `~/.cache`. */
    dir?: string;
    /** Maximum size of the disk tier, or `off` for no limit. */
    size?: (string | number) | ('off' | false);
    /** Maximum size of the memory tier, in each HTTP worker. Default: an eighth of the machine's or container's memory ÷ workers, from 64MiB to 256MiB. In the library, 64MiB. */
    memory?: string | number;
    /** Largest variant kept in memory. Larger ones stream from disk. */
    memoryEntry?: string | number;
  };
  redis?: {
    /** Share the cache and the queue through this Redis. */
    url?: string;
    /** Another Redis for the queue. Default: the same one. */
    queueUrl?: string;
    /** Username, if the URL has none. */
    username?: string;
    /** Password, if the URL has none. */
    password?: string;
    /** User for the sentinels themselves. */
    sentinelUsername?: string;
    /** Password for the sentinels themselves. */
    sentinelPassword?: string;
    tls?: {
      /** PEM file of the authorities to trust. Default: Node's own. */
      ca?: string;
      /** PEM file of a client certificate. */
      cert?: string;
      /** PEM file of the certificate's private key. */
      key?: string;
      /** Name to expect in the certificate. Default: the host. */
      servername?: string;
    };
    /** Every key starts with this and a colon. */
    prefix?: string;
    /** Maximum size of the Redis tier. Default: the value last stored in Redis, or 256MB. */
    size?: string | number;
    /** Largest variant or source that passes through Redis. */
    entry?: string | number;
    /** Maximum time that a request waits for Redis. */
    timeout?: string | number;
    /** Timeout of each Redis command in background work. */
    backgroundTimeout?: string | number;
    /** Maximum total size of the sources that wait in Redis for a worker. */
    sources?: string | number;
    /** Maximum attempts for a job, with exponential backoff from 1 s. */
    attempts?: number;
    /** How long an unresponsive worker keeps its job before another takes it. */
    jobLock?: string | number;
  };
  pool?: {
    /** Request-time threads in each HTTP worker. Default: cores ÷ workers. */
    threads?: number;
    /** Maximum jobs waiting for the request-time threads. Further responses are sent uncompressed. */
    queue?: number;
    /** An upstream's body is compressed on the event loop if that is measured to take less than this. */
    inline?: string | number;
    /** Maximum streaming encoders in each HTTP worker, of up to 3 MB each. Further streams are sent uncompressed. */
    streams?: number;
    /** Maximum time that a request waits for the pool. */
    timeout?: string | number;
  };
  background?: {
    /** Run compression jobs on this node. When false, it only queues jobs for other workers. */
    enabled?: boolean;
    /** Compress the whole root at start, and files that change later. */
    warm?: boolean;
    /** Minimum interval between scans for changed files, or `off`. */
    rescan?: (string | number) | ('off' | false);
    /** Background compression threads. Default: half the cores in `serve`, and all of them in `warm` and `worker`. */
    threads?: number;
    /** Stop the background process after this long without work, or `off`. It starts again when it is needed. */
    idleTimeout?: (string | number) | ('off' | false);
    /** Scheduling priority, from 0 (normal) to 19 (lowest). */
    nice?: number;
    /** Maximum waiting jobs. A job that is dropped is queued again by a later request. */
    maxJobs?: number;
  };
  log?: {
    /** Minimum level of the messages to log. */
    level?: 'debug' | 'info' | 'warn' | 'error';
    /** Format of the access log. Default: `combined` on a terminal, otherwise `json`. */
    format?: 'json' | 'combined';
    /** File for the access log, `-` for standard output, or `off`. */
    access?: string | ('off' | false);
    /** The header that gives upstreams the id of a request's line in the access log, or `off`. */
    requestId?: string | ('off' | false);
  };
  /**
   * Changes to the settings for the requests that match.
   *
   * @maxItems 10000
   */
  rules?: {
    [k: string]: unknown;
  }[];
  /**
   * Sites by host name and port. Each takes `tls`, `root`, `upstream`, `routes`, `aliases`, `rules`, `forwardProxy`, and whatever a rule can change.
   *
   * @maxItems 10000
   */
  sites?: {
    [k: string]: unknown;
  }[];
}
