// Open files, and the metadata that identifies a file's version.
export { copyOf } from './copy-of.ts';
export type { FileRef } from './file-ref.ts';
export { free } from './free.ts';
export { FileChangedError, OpenFile } from './open-file.ts';
export { sha256 } from './sha256.ts';
export { isSettled, sameStamp, settlingTime, stampOf, stampText, type Stamp } from './stamp.ts';
export { StatCache } from './stat-cache.ts';
export { connectionCause, errorCause, errorCode, errorMessage, isAbsent } from './system-error.ts';
export { hasChanged, type WatchList } from './watch-list.ts';
