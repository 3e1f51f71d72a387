// `bellows/fetch`
export { compress, type CompressOptions } from '@bellows/adapters';
