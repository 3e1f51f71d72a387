// Limits on each client's requests and failed logins.
export { RateCounters, type RateStore } from './rate-counters.ts';
export { RateLimiter } from './rate-limiter.ts';
