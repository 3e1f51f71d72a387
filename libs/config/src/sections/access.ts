import { requirement } from '../conditions.ts';
import {
  filePath,
  integer,
  list,
  matching,
  oneOf,
  optional,
  orOff,
  section,
  setting,
  time,
  toggle,
} from '../fields.ts';
import { rate } from './rate-limit.ts';

export const access = {
  require: optional(requirement, 'The requirement that a request must meet for access. Default: everyone.'),
  admit: optional(
    requirement,
    'A second requirement, usually of addresses, that rules can override independently of `require`.',
  ),
  satisfy: setting(
    oneOf('all', 'any'),
    'all',
    'Whether a request must meet both `admit` and `require`, or either.',
  ),
  requireTls: setting(toggle, false, 'Answer 403 to a request that did not come over TLS.'),
  clientCertificate: section({
    verify: setting(
      oneOf('none', 'optional', 'require', 'optional-no-ca'),
      'none',
      'Whether a client needs a certificate from `tls.clientCa`: `none`, `optional`, `require`, or `optional-no-ca` for any issuer.',
    ),
    depth: setting(integer(0, 100), 1, "Most authorities above a client's certificate, the root included."),
  }),
  auth: section({
    type: optional(orOff(oneOf('basic', 'digest'), undefined), 'Authentication scheme: `basic` or `digest`.'),
    realm: setting(
      matching(/^[^\p{Cc}]+$/u, 'a realm on one line'),
      'Restricted',
      'The realm in the authentication challenge. For Digest, it must match the realm in the user file.',
    ),
    users: optional(filePath, 'An `htpasswd` or `htdigest` file.'),
    groups: optional(filePath, 'A file of `group: user user` lines.'),
    failureLimit: setting(
      orOff(rate, false),
      '20/5m',
      'Most failed logins from one client, or `off`. After those, only users who are logged in from there avoid a 429.',
    ),
    domain: setting(
      list(matching(/^[!#-[\]-~]+$/, 'a URL or path')),
      [],
      'URLs that share the Digest login.',
    ),
    algorithms: optional(
      list(oneOf('sha-256', 'md5', 'md5-sess')),
      'Digest algorithms to offer. Default: SHA-256 if every user has a SHA-256 hash, and MD5.',
    ),
    nonceLifetime: setting(orOff(time(100), Infinity), '5m', 'How long a Digest nonce is valid, or `off`.'),
    nonceCount: setting(toggle, true, 'Reject replayed Digest requests by checking the nonce count.'),
  }),
};
