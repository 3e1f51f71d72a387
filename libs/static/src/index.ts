// Files as content: the document root, file metadata, and the choice of a variant.
export {
  DocumentRoot,
  isHidden,
  isWithin,
  pathWithin,
  realPath,
  withoutVolumeFolders,
} from './document-root.ts';
export { FileCopies, type FileCopy } from './file-copies.ts';
export { httpErrorOf } from './file-errors.ts';
export { FileSource, type Found } from './file-source.ts';
export { hasHashedName } from './hashed-names.ts';
export { escapeHtml, listFolder } from './listing.ts';
export { isShareableFile } from './may-store.ts';
export { createPolicy, type FilePolicy } from './policy.ts';
export { FileRecords, type FileServices } from './records.ts';
export { createScriptFilter, handlerOf } from './scripts.ts';
export { survey, type TypeSurvey } from './survey.ts';
export { unreadableReporter } from './unreadable.ts';
export { walkFiles, type OnError } from './walk.ts';
