// The engine: it runs a request through the phases in phases.ts, and returns a reply.
export { Engine } from './engine.ts';
export { explainRequest, type ExplainQuery, type Explanation } from './explain.ts';
export { connectSharedStores, createServices } from './services.ts';
