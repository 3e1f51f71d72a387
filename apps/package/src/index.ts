// `bellows`
export { serve, type Server, type ServeSettings } from '@bellows/adapters';
