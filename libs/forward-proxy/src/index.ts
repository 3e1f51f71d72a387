// The forward proxy: which destinations it may reach, its connections and tunnels to them, and loop detection.
export { parseDestination, type Destination } from './destination.ts';
export { ForwardProxy } from './forward-proxy.ts';
export { thisNode, type Node } from './node.ts';
