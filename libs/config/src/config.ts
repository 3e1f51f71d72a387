import type { Settings } from './schema.ts';

/** The settings with absolute paths, and with the defaults that depend on the machine filled in. */
export type Config = Settings & {
  /** The file that the settings came from, if any. */
  file: string | undefined;
  /** The site's identifier, the same on every node. Empty for the top level. */
  site: string;
  /** Settings, keys and passwords, which are never served. */
  secretFiles: string[];
  /** The real paths of the files that the settings file includes, which are not served either. */
  includedFiles: string[];
  cores: number;
  /** Set where the host application decides about hidden files, as with `serveStatic`. */
  servesDotfiles: boolean;
  /** The contents of the certificate and key files, by path, as they were at load. */
  pems: Record<string, string>;
  workers: number;
  cache: { dir: string; memory: number };
  pool: { threads: number };
};

export type CompressionConfig = Config['compression'];
export type Rule = Config['rules'][number];
export type RouteSettings = Config['routes'][number];
export type RewriteSettings = Config['rewrites'][number];
export type SiteSettings = Config['sites'][number];
