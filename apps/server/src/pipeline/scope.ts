import { Gate, requirementOf } from '@bellows/auth/gate';
import { readingsIn } from '@bellows/auth/requirement';
import type { Config } from '@bellows/config/config';
import { merge } from '@bellows/config/tree';
import { DictionaryStage } from '@bellows/dictionary/stage';
import { Encoder } from '@bellows/dynamic/encoder';
import { clientAddress, createAddressFilter, type AddressFilter } from '@bellows/http/addresses';
import type { Request } from '@bellows/http/request';
import type { Facts } from '@bellows/rules/conditions';
import { compileHeaders, makesPrivate, readingsOf, targetOf } from '@bellows/rules/headers';
import { compileRedirects } from '@bellows/rules/mapping';
import { Replacer } from '@bellows/rules/replace/replacer';
import { compileVariables, headersBehind } from '@bellows/rules/variables';
import { FileSource } from '@bellows/static/file-source';
import { createScriptFilter } from '@bellows/static/scripts';
import { LRUCache } from 'lru-cache';
import type { Parts } from './parts.ts';

const NO_COMPRESSION = { compression: { static: { enabled: false }, dynamic: { enabled: false } } };

const variablesNamed = (...names: string[]): { variable: string }[] =>
  names.map((variable) => ({ variable }));

/** The settings that some rules add up to, and the stages compiled for them. */
export class Scope {
  readonly config: Config;
  readonly encoder: Encoder;
  readonly dictionaries: DictionaryStage | undefined;
  readonly gate: Gate | undefined;
  readonly redirect: ReturnType<typeof compileRedirects>;
  readonly editRequest: ReturnType<typeof compileHeaders>;
  readonly editResponse: ReturnType<typeof compileHeaders>;
  /** Whether header rules may make a response private, and whether they may change its validators. */
  readonly editsPrivacy: boolean;
  readonly editsValidators: boolean;
  readonly isScript: (path: string) => boolean;
  /** The request headers that decide its responses, and those that decide only whether one is compressed. */
  readonly vary: { always: string; ifCompressible: string };
  /** Whether a request or its response has anything to go through that reads `Facts`. */
  readonly isConditional: boolean;
  readonly hasExpiry: boolean;
  readonly #parts: Parts;
  readonly #isTrusted: AddressFilter;
  readonly #setVariables: (facts: Facts) => void;
  readonly #replacers = new LRUCache<string, Replacer>({ max: 50 });
  readonly #sources = new WeakMap<object, LRUCache<string, FileSource>>();
  #rootFiles: FileSource | undefined;

  constructor(merged: Config, parts: Parts) {
    const { variables, headers, requestHeaders, replace, expires } = merged;
    // A rule that labels the bytes itself must get them as they are.
    const labelsCoding = headers.some((change) => (targetOf(change) ?? change.unset) === 'content-encoding');
    const config = (this.config = labelsCoding ? merge(merged, NO_COMPRESSION) : merged);
    const requirement = requirementOf(config);
    this.encoder = new Encoder(config, parts);
    this.dictionaries = config.dictionary.enabled ? new DictionaryStage(config, parts) : undefined;
    this.gate = requirement && new Gate(requirement, config.auth, parts.nonces);
    this.redirect = compileRedirects(config.redirects);
    this.editRequest = compileHeaders(requestHeaders, 'request');
    this.editResponse = compileHeaders(headers, 'response');
    this.editsPrivacy = headers.some(makesPrivate);
    this.editsValidators = headers.some((change) => /^(etag|last-modified)$/.test(targetOf(change) ?? ''));
    this.isScript = createScriptFilter(config);
    const readings = [
      ...readingsOf([...headers, ...requestHeaders]),
      ...(requirement ? readingsIn(requirement) : []),
      ...variablesNamed('mod_replace', 'content-type'),
    ];
    this.vary = {
      always: headersBehind(readings, variables).join(', '),
      ifCompressible: headersBehind(
        variablesNamed('no-gzip', 'gzip-only-text/html', 'no-brotli'),
        variables,
      ).join(', '),
    };
    this.isConditional = variables.length + headers.length + requestHeaders.length + replace.use.length > 0;
    this.hasExpiry =
      expires.enabled && (expires.default !== undefined || Object.keys(expires.types).length > 0);
    this.#parts = parts;
    this.#isTrusted = createAddressFilter(config.proxy.trusted);
    this.#setVariables = compileVariables(variables);
  }

  factsFor(request: Request, path: string, query: string): Facts {
    const facts = {
      request,
      path,
      query,
      address: clientAddress(request, this.#isTrusted),
      variables: new Map<string, string>(),
    };
    this.#setVariables(facts);
    return facts;
  }

  /** The filters that the settings and these variables name. */
  replacerFor(variables: ReadonlyMap<string, string>): Replacer | undefined {
    const { replace } = this.config;
    const named = new Set([...replace.use, ...(variables.get('mod_replace')?.split(/[;,\s]+/) ?? [])]);
    const names = [...named].filter((name) => Object.hasOwn(replace.filters, name));
    if (names.length === 0) return undefined;
    const charset = variables.get('content-type') ?? replace.charset;
    const key = JSON.stringify([names, charset]);
    let replacer = this.#replacers.get(key);
    if (!replacer) this.#replacers.set(key, (replacer = new Replacer(replace, names, charset)));
    return replacer;
  }

  /** `named` is for files that an upstream names, with the type that it gives them. */
  filesIn(root: string, rewriter?: Replacer, named?: { type: string | undefined }): FileSource {
    if (root === this.config.root && !rewriter && !named)
      return (this.#rootFiles ??= new FileSource(this.config, root, this.#parts));
    const sources = this.#sources.get(rewriter ?? this) ?? new LRUCache<string, FileSource>({ max: 200 });
    this.#sources.set(rewriter ?? this, sources);
    const key = named ? `${root}\n${named.type}` : root;
    let files = sources.get(key);
    if (!files)
      sources.set(key, (files = new FileSource(this.config, root, this.#parts, { named, rewriter })));
    return files;
  }
}
