/** A file by its path in a served folder, which is opened within that folder's boundary. */
export interface FileRef {
  readonly root: string;
  readonly linksOutside: boolean;
  readonly path: string;
}
