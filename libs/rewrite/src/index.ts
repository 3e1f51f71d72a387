// URL rewriting, with the behaviour of Apache's mod_rewrite.
export { RewriteMaps } from './maps.ts';
export type { Outcome } from './outcome.ts';
export { RewriteList } from './rewrite-list.ts';
export { RewriteState } from './state.ts';
