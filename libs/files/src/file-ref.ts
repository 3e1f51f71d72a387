/** A file's path within a document root. The root's checks apply when it is opened. */
export interface FileRef {
  readonly root: string;
  readonly linksOutside: boolean;
  readonly path: string;
}
