// Compression dictionaries (RFC 9842): the earlier versions of a file, and those that are built from a site's pages.
export { DeltaEncoder } from './delta-encoder.ts';
export { DictionaryStore, type DeltaResults } from './dictionary-store.ts';
export { dictionaryGroupOf, hasLifetime } from './group.ts';
export { offerField, patternFor } from './match.ts';
export { availableDictionary, isDelta, mayRead } from './request.ts';
export { dictionaryReply } from './site/dictionary-reply.ts';
export { PageSampler } from './site/page-sampler.ts';
export { announcedIn, dictionaryAt, isPageType, linkTo, SITE_OFFER } from './site/protocol.ts';
export { recordKey, scopeOf } from './site/record.ts';
export { hasSiteDictionary, usesSiteDictionary } from './site/settings.ts';
export { isKnownIn, lifetimeIn, SiteDictionaries, type ScopeState } from './site/site-dictionaries.ts';
export { SiteTrainer, trainingTaskFor, type Page, type SiteUpdate } from './site/site-trainer.ts';
export { versionsIn } from './version-history.ts';
