// Body filters other than compression: decoding and text replacement.
export { inflateRequest, inflateResponse } from './inflate.ts';
export { replaceBody } from './replace/replace-body.ts';
export { ReplacePool } from './replace/replace-pool.ts';
export { Replacer, type ReplaceServices } from './replace/replacer.ts';
