import {
  filePath,
  integer,
  matching,
  optional,
  secret,
  section,
  setting,
  size,
  text,
  time,
} from '../fields.ts';
import { redisAddress } from '../redis-address.ts';

const MIB = 1024 * 1024;

export const redis = section({
  url: optional(redisAddress, 'Share the cache and the queue through this Redis.'),
  queueUrl: optional(redisAddress, 'Another Redis for the queue. Default: the same one.'),
  username: optional(text, 'Username, if the URL has none.'),
  password: optional(secret, 'Password, if the URL has none.'),
  sentinelUsername: optional(text, 'User for the sentinels themselves.'),
  sentinelPassword: optional(secret, 'Password for the sentinels themselves.'),
  tls: section({
    ca: optional(filePath, "PEM file of the authorities to trust. Default: Node's own."),
    cert: optional(filePath, 'PEM file of a client certificate.'),
    key: optional(filePath, "PEM file of the certificate's private key."),
    servername: optional(text, 'Name to expect in the certificate. Default: the host.'),
  }),
  prefix: setting(
    matching(/^[\w.:-]{1,100}$/, 'a prefix of letters, digits and _ . : -'),
    'bellows',
    'Every key starts with this and a colon.',
  ),
  size: optional(
    size(4096),
    'Maximum size of the Redis tier. Default: the value last stored in Redis, or 256MB.',
  ),
  entry: setting(size(1024, 256 * MIB), '8MiB', 'Largest variant or source that passes through Redis.'),
  timeout: setting(time(1), '50ms', 'Maximum time that a request waits for Redis.'),
  backgroundTimeout: setting(time(100), '5s', 'Timeout of each Redis command in background work.'),
  sources: setting(size(4096), '64MB', 'Maximum total size of the sources that wait in Redis for a worker.'),
  attempts: setting(integer(1, 20), 3, 'Maximum attempts for a job, with exponential backoff from 1 s.'),
  jobLock: setting(
    time(500),
    '15s',
    'How long an unresponsive worker keeps its job before another takes it.',
  ),
});
