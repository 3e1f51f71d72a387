// The engine: it runs a request through the phases in phases.ts, and returns a reply.
export { Engine, type Located } from './engine.ts';
export { explainRequest, type ExplainQuery, type Explanation } from './explain/explain.ts';
export { connectSharedStores, createServices, type Dependencies, type WorkerServices } from './services.ts';
export { loadSiteOptions } from './site-options.ts';
