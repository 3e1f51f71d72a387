import { escapeByte } from '@bellows/http';

/** Escapes bytes as Apache does for a URL's path. */
export const escapeUri = (bytes: string): string => bytes.replace(/[^\w$.+!*'(),:;@&=/~-]/g, escapeByte);

/** Apache's letter case is ASCII's, and other bytes are parts of characters. */
export const toLowerCase = (bytes: string): string => bytes.replace(/[A-Z]+/g, (run) => run.toLowerCase());
export const toUpperCase = (bytes: string): string => bytes.replace(/[a-z]+/g, (run) => run.toUpperCase());
