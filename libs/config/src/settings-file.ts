import type { Tree } from './tree.ts';

export interface SettingsFile {
  values: Tree;
  /** `file:line` of the key at `path`, or of its nearest parent. */
  locate(path: readonly string[]): string;
  /** Other files that it was read from. */
  included?: string[];
}
