import type { FileVersion } from './records.ts';

/** Changes the text of files. */
export interface Rewriter {
  readonly maxSize: number;
  appliesTo(contentType: string): boolean;
  /** Throws, unless the file is to be served as it is. */
  reportFailure(cause: string): void;
  rewrite(source: Buffer, contentType: string): Promise<Buffer>;
}

/** The function that filters this file, if a filter applies. */
export function rewriteOf(
  rewriter: Rewriter | undefined,
  { contentType, encoding, size }: Pick<FileVersion, 'contentType' | 'encoding' | 'size'>,
): FileVersion['rewrite'] {
  if (!rewriter?.appliesTo(contentType) || encoding !== undefined) return undefined;
  if (size > rewriter.maxSize) return void rewriter.reportFailure('it is over replace.maxSize');
  return (bytes) => rewriter.rewrite(bytes, contentType);
}
