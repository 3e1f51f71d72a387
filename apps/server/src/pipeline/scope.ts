import type { Config } from '@bellows/config/config';
import { DictionaryStage } from '@bellows/dictionary/stage';
import { Encoder } from '@bellows/dynamic/encoder';
import { FileSource } from '@bellows/static/file-source';
import { LRUCache } from 'lru-cache';
import type { Parts } from './parts.ts';

/** The settings that some rules add up to, and the stages compiled for them. */
export class Scope {
  readonly config: Config;
  readonly encoder: Encoder;
  readonly dictionaries: DictionaryStage | undefined;
  /** Of the root. */
  readonly files: FileSource | undefined;
  readonly #parts: Parts;
  readonly #others = new LRUCache<string, FileSource>({ maxSize: 200, sizeCalculation: () => 1 });

  constructor(config: Config, parts: Parts) {
    this.config = config;
    this.encoder = new Encoder(config, parts);
    this.files =
      config.root === undefined ? undefined : new FileSource(config, config.root, parts, parts.records);
    this.dictionaries = config.dictionary.enabled ? new DictionaryStage(config, parts) : undefined;
    this.#parts = parts;
  }

  /** For another folder, or for files whose type someone else has decided. */
  filesIn(root: string, type?: string): FileSource {
    const key = `${root}\n${type}`;
    let files = this.#others.get(key);
    if (!files)
      this.#others.set(
        key,
        (files = new FileSource(this.config, root, this.#parts, this.#parts.records, type)),
      );
    return files;
  }
}
