// The settings as a program passes them. `npm run generate` writes this file from the schema.

export interface Settings {
  /** The folder to serve. Default: the current folder, or none if there is an upstream or a site. */
  root?: string;
  /** The application, or several copies of it. It gets whatever is not a file in the root. */
  upstream?:
    | (
        | string
        | {
            [k: string]: unknown;
          }
      )[]
    | string;
  /**
   * Paths that go to upstreams, before any file is looked for. The first match wins. A route also takes any setting of `proxy` but `trusted`.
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
    /** Upstreams, or `off` to keep these paths from any. */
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
    /** Time for the upstream's headers to come, with any wait for a free connection. Past it: 504. */
    timeout?: string | number;
    /** Longest silence within an upstream's body or a tunnel, or `off`. */
    bodyTimeout?: (string | number) | ('off' | false);
    /** More tries when no connection could be made, or that of an idempotent request broke. */
    retries?: number;
    /** Send `//` in a path as `/`. */
    mergeSlashes?: boolean;
    /** Escape a path as Apache does, not as the client did. */
    normalizeEscapes?: boolean;
    /** Send the client's `Host`, not the upstream's. */
    preserveHost?: boolean;
    /** Send `X-Forwarded-For`, `-Host`, `-Proto` and `-Port`. */
    forwarded?: boolean;
    /** Add Bellows to `Via`, in both directions. */
    via?: boolean;
    /** `strip` asks for plain bodies wherever Bellows compresses. `forward` passes the client's header on. */
    acceptEncoding?: 'strip' | 'forward';
    /** Map the upstream's own address back in `Location`, `Refresh`, `Link` and cookies. */
    mapBack?: boolean;
    /** More starts of `Location` to replace, as `from: to`. */
    locations?: {
      [k: string]: string;
    };
    /** Cookie domains to replace. */
    cookieDomains?: {
      [k: string]: string;
    };
    /** Starts of cookie paths to replace. */
    cookiePaths?: {
      [k: string]: string;
    };
    /** Statuses whose body is replaced by Bellows' own error page, or `all`. */
    errors?: unknown[] | string | number;
    /** How to choose among several upstreams, by their weights. */
    balance?: 'round-robin' | 'least-busy';
    /** Name of a cookie that keeps a client with one upstream. */
    sticky?: string;
    health?: {
      /** Check each upstream with a GET of this. 2xx and 3xx are healthy. */
      path?: string;
      /** Pause between checks, and the longest that one may take. */
      interval?: string | number;
      /** How long an upstream that failed a request is avoided. */
      rest?: string | number;
    };
    /** Connections to each upstream, from each HTTP worker. As many requests again may wait; past that, 503. */
    connections?: number;
    /** Time to connect. Past it: 504. */
    connectTimeout?: string | number;
    /** PEM file of the authorities to trust for HTTPS upstreams. Default: Node's own. */
    ca?: string;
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
    /** The folder or file that stands for it. */
    to: string;
  }[];
  /** Address to listen on. `0.0.0.0` or `::` means every interface. */
  host?: string;
  /** Port to listen on. 0 takes a free one. */
  port?: number;
  /** HTTP worker processes. Default: one per core, at most 8. */
  workers?: number;
  admin?: {
    /** Address of the admin port. */
    host?: string;
    /** The admin port. Default: 9080, or a free port when that one is busy. */
    port?: number;
    /** Bearer token for the admin API. Off loopback, the API is closed without one. */
    token?: string;
    /** Count each response in the metrics and on the dashboard. */
    requestMetrics?: boolean;
  };
  tls?: {
    /** PEM file of the certificate and its chain. With it, `port` speaks TLS. */
    cert?: string;
    /** PEM file of its key. */
    key?: string;
    /** Offer HTTP/2 over TLS. */
    http2?: boolean;
  };
  /**
   * More ports to listen on.
   *
   * @maxItems 10000
   */
  listen?: {
    /** Default: the top-level `host`. */
    host?: string;
    /** The port. */
    port: number;
    /** Speak TLS on it. */
    tls?: boolean;
  }[];
  static?: {
    /** Files that stand for a folder, in order. */
    index?: string[] | string;
    /** Answer unknown page addresses with the root's index file. */
    spa?: boolean;
    /** Path of the file to serve for any that is missing. */
    fallback?: string | ('off' | false);
    /** A folder with no index file is listed (`on`), not found (`off`), or `forbidden`. */
    listing?: ('on' | 'off' | 'forbidden') | boolean;
    /** Names that listings leave out, with the wildcards `*` and `?`. A rule adds to them. */
    unlisted?: string[] | string;
    /** Redirect a folder that is asked for without its slash. */
    slashRedirect?: boolean;
    /** Serve `/page.html/anything` from `/page.html`. */
    pathInfo?: boolean;
    /** Extensions of files whose source is never sent, or `all`. Default: those of server pages, such as `php`. */
    scripts?: string[] | string;
    /** Keep the variants of protected and private files on disk and in Redis too. */
    storePrivate?: boolean;
    /** Globs of files that browsers may keep for a year. */
    immutable?: string[] | string;
    /** `Cache-Control` of other files, or `off`. */
    cacheControl?: string | ('off' | false);
    /** MIME types by extension, on top of those in mime-db. */
    types?: {
      [k: string]: string | 'off' | false;
    };
    /** A `mime.types` file, between mime-db and `types`. */
    typesFile?: string;
    /** The type of every file, whatever its extension. */
    forceType?: string | ('off' | false);
    /** The type of a file with an unknown extension, or `off`. */
    defaultType?: string | ('off' | false);
    /** Extensions of files that are sent as they are with a `Content-Encoding`, such as `svgz: gzip`. */
    encodings?: {
      [k: string]: string | 'off' | false;
    };
    /** Charsets by extension. */
    charsets?: {
      [k: string]: string | 'off' | false;
    };
    /** Charset of HTML and plain text that gets none otherwise. */
    defaultCharset?: string | ('off' | false);
    /** What ETags come from. */
    etag?: 'content' | 'metadata' | 'none';
    /** Charset of text: `auto` reads it from the bytes; or a name, or `off`. */
    charset?: string | ('off' | false);
    /** `Last-Modified` is the later of mtime and ctime (`changed`), or `mtime` alone. */
    lastModified?: 'changed' | 'mtime';
    /** Follow links that lead out of the root. */
    linksOutside?: boolean;
    /** How long a file is taken as unchanged without a check. For network volumes. */
    revalidate?: string | number;
    /** Largest file that is hashed at request time. */
    hashLimit?: string | number;
    /** Files whose hashes each HTTP worker remembers. */
    maxFiles?: number;
  };
  compression?: {
    static?: {
      /** Compress files. */
      enabled?: boolean;
      /** MIME types to compress; `*` is a wildcard. `default` stands for the built-in set, `~` starts a regular expression, and `!` takes types away. */
      types?: string[] | string;
      /** Compress exactly these extensions, and ignore `types`. */
      extensions?: string[] | string;
      /** Compress every type that `types` does not take away. */
      allTypes?: boolean;
      /** The same, for these extensions only. */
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
      /** Compress every type that `types` does not take away. */
      allTypes?: boolean;
      /** The same, for these extensions only. */
      byExtension?: {
        [k: string]: boolean;
      };
      /** Largest body that is held whole. Longer ones stream. */
      bufferLimit?: string | number;
      /** A body that pauses this long streams, and no byte waits longer in the encoder. */
      flush?: string | number;
      /** Compress a repeated body only once. */
      reuse?: boolean;
      /** Sights of a public body before it is queued for the best level, or `off`. */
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
      /** Level in the background. */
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
      /** Level in the background. */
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
      /** Level in the background. */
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
      /** Level in the background. */
      best?: number;
      /** Highest level for files over `compression.largeSize`. */
      large?: number;
    };
  };
  dictionary?: {
    /** Offer long-lived responses as dictionaries, and send deltas against them. */
    enabled?: boolean;
    /** URL pattern of the file's versions. Default: from its name. */
    match?: string;
    /** Codings of deltas. They use the `best` levels of br and zstd. */
    codings?: ('dcb' | 'dcz')[] | string;
    /** Earlier versions that deltas are built against before anyone asks. */
    versions?: number;
    /** Largest response to offer. */
    maxSize?: string | number;
  };
  proxy?: {
    /** Time for the upstream's headers to come, with any wait for a free connection. Past it: 504. */
    timeout?: string | number;
    /** Longest silence within an upstream's body or a tunnel, or `off`. */
    bodyTimeout?: (string | number) | ('off' | false);
    /** More tries when no connection could be made, or that of an idempotent request broke. */
    retries?: number;
    /** Send `//` in a path as `/`. */
    mergeSlashes?: boolean;
    /** Escape a path as Apache does, not as the client did. */
    normalizeEscapes?: boolean;
    /** Send the client's `Host`, not the upstream's. */
    preserveHost?: boolean;
    /** Send `X-Forwarded-For`, `-Host`, `-Proto` and `-Port`. */
    forwarded?: boolean;
    /** Add Bellows to `Via`, in both directions. */
    via?: boolean;
    /** `strip` asks for plain bodies wherever Bellows compresses. `forward` passes the client's header on. */
    acceptEncoding?: 'strip' | 'forward';
    /** Map the upstream's own address back in `Location`, `Refresh`, `Link` and cookies. */
    mapBack?: boolean;
    /** More starts of `Location` to replace, as `from: to`. */
    locations?: {
      [k: string]: string;
    };
    /** Cookie domains to replace. */
    cookieDomains?: {
      [k: string]: string;
    };
    /** Starts of cookie paths to replace. */
    cookiePaths?: {
      [k: string]: string;
    };
    /** Statuses whose body is replaced by Bellows' own error page, or `all`. */
    errors?: unknown[] | string | number;
    /** How to choose among several upstreams, by their weights. */
    balance?: 'round-robin' | 'least-busy';
    /** Name of a cookie that keeps a client with one upstream. */
    sticky?: string;
    health?: {
      /** Check each upstream with a GET of this. 2xx and 3xx are healthy. */
      path?: string;
      /** Pause between checks, and the longest that one may take. */
      interval?: string | number;
      /** How long an upstream that failed a request is avoided. */
      rest?: string | number;
    };
    /** Connections to each upstream, from each HTTP worker. As many requests again may wait; past that, 503. */
    connections?: number;
    /** Time to connect. Past it: 504. */
    connectTimeout?: string | number;
    /** PEM file of the authorities to trust for HTTPS upstreams. Default: Node's own. */
    ca?: string;
    /** Addresses of proxies in front, whose `X-Forwarded-*` headers are believed. */
    trusted?: string[] | string;
  };
  inflate?: {
    /** Decode an upstream's encoded response: when the client does not accept its coding, always, or never. */
    responses?: 'needed' | 'always' | 'never';
    /** Decode encoded request bodies for the upstream. */
    requests?: boolean;
    /** Largest decoded request body. Past it: 413. */
    maxSize?: (string | number) | ('off' | false);
    /** Most that a request body may grow, once it has passed 1 MiB. Past it: 413. */
    maxRatio?: number | ('off' | false);
  };
  sendfile?: {
    /** Serve the file that an upstream names in `X-Sendfile`. */
    enabled?: boolean;
    /** Folders that it may name. Default: the request's own folder in the root. */
    folders?: string[] | string;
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
    /** Header to append `value` to, unless it is there. */
    merge?: string;
    /** Header to set, unless it is there. */
    setIfEmpty?: string;
    /** Header to remove. */
    unset?: string;
    /** Header in which `value` replaces the first match. */
    edit?: string;
    /** Header in which `value` replaces every match. */
    editAll?: string;
    /** Request headers whose names match are copied to the response. */
    echo?: string;
    /** The text. It may hold `%t`, `%D`, `%{NAME}e`, `%%`, and in an edit `$1`. */
    value?: string;
    /** What an edit looks for. */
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
    /** Header to append `value` to, unless it is there. */
    merge?: string;
    /** Header to set, unless it is there. */
    setIfEmpty?: string;
    /** Header to remove. */
    unset?: string;
    /** Header in which `value` replaces the first match. */
    edit?: string;
    /** Header in which `value` replaces every match. */
    editAll?: string;
    /** The text. It may hold `%t`, `%D`, `%{NAME}e`, `%%`, and in an edit `$1`. */
    value?: string;
    /** What an edit looks for. */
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
    /** Charset of bodies, in place of the one that they declare. So is the variable `content-type`. */
    charset?: string;
    /** Largest body to filter. The result may be four times that. */
    maxSize?: string | number;
    /** Longest that one body's patterns may run. */
    timeout?: string | number;
    /** Past a limit, or in an unknown charset, answer with an error or `pass` the body unchanged. */
    onLimit?: 'fail' | 'pass';
  };
  /** Who may have it. Default: everyone. */
  require?:
    | string
    | {
        [k: string]: unknown;
      }
    | unknown[];
  /** A second requirement, usually of addresses, that rules change apart from `require`. */
  admit?:
    | string
    | {
        [k: string]: unknown;
      }
    | unknown[];
  /** Whether a request must meet both `admit` and `require`, or either. */
  satisfy?: 'all' | 'any';
  auth?: {
    /** How users log in: `basic` or `digest`. */
    type?: ('basic' | 'digest') | ('off' | false);
    /** What the browser's prompt names. For Digest, the realm in the file. */
    realm?: string;
    /** An `htpasswd` or `htdigest` file. */
    users?: string;
    /** A file of `group: user user` lines. */
    groups?: string;
    /** URLs that share the Digest login. */
    domain?: string[] | string;
    /** Digest algorithms to offer. Default: SHA-256 if every user has such a line, and MD5. */
    algorithms?: ('sha-256' | 'md5' | 'md5-sess')[] | string;
    /** How long a Digest nonce holds, or `off`. */
    nonceLifetime?: (string | number) | ('off' | false);
    /** Refuse a Digest request that has been seen before. */
    nonceCount?: boolean;
  };
  /**
   * Paths that have moved. The first match wins.
   *
   * @maxItems 10000
   */
  redirects?: {
    /** Matches this path and all below it. */
    prefix?: string;
    /** Matches paths by regular expression. `$1` in the path of `to` is its first group. */
    pattern?: string;
    /** Where to, with the rest of the path added after a prefix. */
    to?: string;
    /** The status. One such as 410 takes no `to`. */
    status?: number;
  }[];
  /** By status: a local path, a URL to redirect to, a text, or `default`. */
  errorDocuments?: {
    [k: string]: string;
  };
  /** `%2F` in a path: pass it to an `upstream` only, `refuse` it with 404, `decode` it, or `keep` it as part of a name. Set it for a whole site. */
  encodedSlashes?: 'upstream' | 'refuse' | 'decode' | 'keep';
  digest?: {
    /** Send `Content-Digest`: `always`, or when `requested` by `Want-Content-Digest`. */
    sha256?: 'off' | 'requested' | 'always';
    /** Send `Content-MD5`: `always`, or when `requested` by `Want-Digest: contentMD5`. */
    md5?: 'off' | 'requested' | 'always';
  };
  htaccess?: {
    /** Classes of Apache's directives that a folder's own file may hold. With none, no such file is read; with `nothing`, it is read and any directive is an error. */
    allow?: ('all' | 'authconfig' | 'fileinfo' | 'indexes' | 'limit' | 'options' | 'nothing')[] | string;
    /** Single directives that it may hold too. */
    directives?: string[] | string;
    /** Names of that file. It is never served. */
    names?: string[] | string;
    /** The folder that relative paths in it start from. Default: the settings file's. */
    base?: string;
  };
  /** The `Server` header, or `off` to remove an upstream's too. */
  server?: string | ('off' | false);
  limits?: {
    /** Longest request target. Past it: 414. */
    url?: string | number;
    /** Request target and headers together. Past it: 431. */
    headers?: string | number;
    /** Ranges in one request. Past it, the whole body is sent. */
    ranges?: number;
    /** Open connections in each HTTP worker. */
    connections?: number;
    /** Time to send the request line and headers. Past it: 408. */
    headerTimeout?: string | number;
    /** Longest pause in a request's body. Past it: 408. */
    requestTimeout?: string | number;
    /** How long a client may read nothing before it is dropped. */
    sendTimeout?: string | number;
    /** How long a connection stays open between requests. */
    idleTimeout?: string | number;
    /** How long responses and WebSockets may go on under the old settings after a reload. */
    retireTimeout?: string | number;
    /** How long responses may go on after SIGTERM. */
    drainTimeout?: string | number;
    /** Header fields in one request. Past it: 431. */
    fields?: number;
    /** Longest single header field. Past it: 431. */
    fieldSize?: (string | number) | ('off' | false);
    /** Requests on one HTTP/1 connection. 1 turns keep-alive off. */
    requestsPerConnection?: number | ('off' | false);
    /** Largest request body. Past it: 413. */
    body?: (string | number) | ('off' | false);
  };
  guard?: {
    /** Under load, `step` down to the `busy` levels, or stop compressing (`cutoff`). */
    mode?: 'step' | 'cutoff' | 'off';
    /** CPU percentage at which the guard engages. */
    high?: number;
    /** CPU percentage under which it lets go. */
    low?: number;
  };
  /** Signs Digest nonces, for nodes that share no Redis. */
  nonceSecret?: string;
  cache?: {
    /** Folder of the disk tier. Default: `bellows` in `$XDG_CACHE_HOME` or `~/.cache`. */
    dir?: string;
    /** Budget of the disk tier, or `off` for no limit. */
    size?: (string | number) | ('off' | false);
    /** Budget of the memory tier, in each HTTP worker. */
    memory?: string | number;
    /** Largest variant kept in memory. Larger ones stream from disk. */
    memoryEntry?: string | number;
  };
  redis?: {
    /** Share the cache and the queue through this Redis. */
    url?: string;
    /** Another Redis for the queue. Default: the same one. */
    queueUrl?: string;
    /** User, where the URL has none. */
    username?: string;
    /** Password, where the URL has none. */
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
      /** PEM file of its key. */
      key?: string;
      /** Name to expect in the certificate. Default: the host. */
      servername?: string;
    };
    /** Every key starts with this and a colon. */
    prefix?: string;
    /** Budget of the Redis tier. Default: the one last set there, or 256MB. */
    size?: string | number;
    /** Largest variant or source that passes through Redis. */
    entry?: string | number;
    /** Longest that a request waits for Redis. */
    timeout?: string | number;
    /** Longest that background work waits for one answer. */
    backgroundTimeout?: string | number;
    /** Budget of the sources that wait in Redis for a worker. */
    sources?: string | number;
    /** Tries that a job gets, with a pause that doubles from 1 s. */
    attempts?: number;
    /** How long a silent worker keeps its job before another takes it. */
    jobLock?: string | number;
  };
  pool?: {
    /** Request-time threads in each HTTP worker. Default: cores ÷ workers. */
    threads?: number;
    /** Jobs that may wait for those threads. Past it, responses go uncompressed. */
    queue?: number;
    /** An upstream's body that is measured to take less is compressed without the pool. */
    inline?: string | number;
    /** Streaming encoders in each HTTP worker, of up to 3 MB each. Past it, responses go uncompressed. */
    streams?: number;
    /** Longest that a request waits for the pool. */
    timeout?: string | number;
  };
  background?: {
    /** Compress in this node. When false, it only queues jobs for other workers. */
    enabled?: boolean;
    /** Compress the whole root at start, and whatever changes in it. */
    warm?: boolean;
    /** Shortest pause between looks for changes, or `off`. */
    rescan?: (string | number) | ('off' | false);
    /** Compression threads. Default: half the cores beside a server, otherwise all. */
    threads?: number;
    /** Scheduling priority, from 0 (normal) to 19 (lowest). */
    nice?: number;
    /** Jobs that may wait. One that is refused is queued by a later request. */
    maxJobs?: number;
  };
  log?: {
    /** Least important message to log. */
    level?: 'debug' | 'info' | 'warn' | 'error';
    /** Of the access log. Default: `combined` on a terminal, otherwise `json`. */
    format?: 'json' | 'combined';
    /** File for the access log, `-` for standard output, or `off`. */
    access?: string | ('off' | false);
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
   * Sites by host name and port. Each takes `tls`, `root`, `upstream`, `routes`, `aliases`, `rules`, and whatever a rule can change.
   *
   * @maxItems 10000
   */
  sites?: {
    [k: string]: unknown;
  }[];
}
