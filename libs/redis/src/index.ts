// Redis connections, with a deadline and a circuit breaker.
export { createClient, type Client, type RedisConfig } from './client.ts';
export { RedisConnection } from './connection.ts';
export { TIMED_OUT, withTimeout } from './deadline.ts';
export { reportHealth } from './health.ts';
export { heartbeat } from './members.ts';
