// `bellows/fastify`
export { fastifyPlugin as default, type BellowsOptions } from '@bellows/adapters';
