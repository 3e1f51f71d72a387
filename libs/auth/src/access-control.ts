import type { Config, Requirement } from '@bellows/config';
import { errorMessage } from '@bellows/files';
import { deriveRequest, HttpError, type Request } from '@bellows/http';
import type { ConditionContext } from '@bellows/rules';
import { identifyByBasic } from './basic.ts';
import { identifyByDigest } from './digest.ts';
import { compileRequirement, verdictOnReading } from './requirement.ts';
import type { AuthServices, Identity, Login } from './scheme.ts';
import { checkConnection, isMandatory, tlsRequirementOf, type TlsRequirement } from './tls-requirement.ts';
import { readGroups } from './user-files.ts';

/** The authentication results of one request. They are cached because a Digest nonce count is valid only once. */
export type Logins = Map<string, Identity>;

/** A requirement of the request, and perhaps one of its connection. */
export type AccessRequirement = Requirement & { readonly tls?: TlsRequirement };

/** Returns undefined when access is unrestricted. */
export function requirementOf(config: Config): AccessRequirement | undefined {
  const [requirement, tls] = [requestRequirementOf(config), tlsRequirementOf(config)];
  return tls ? { ...(requirement ?? { everyone: true }), tls } : requirement;
}

function requestRequirementOf({
  require: [required] = [{ everyone: true }],
  admit: [admitted] = [{ everyone: true }],
  satisfy,
}: Config): Requirement | undefined {
  const restrictions = [admitted, required].filter((each) => !('everyone' in each && each.everyone));
  if (restrictions.length === 0 || (satisfy === 'any' && restrictions.length < 2)) return undefined;
  return satisfy === 'any' ? { any: restrictions } : { all: restrictions };
}

/** Whether the requirement can deny a GET. */
export function restrictsReading(requirement: AccessRequirement | undefined): boolean {
  if (requirement?.tls && isMandatory(requirement.tls)) return true;
  return requirement !== undefined && verdictOnReading(requirement) !== true;
}

/** RFC 9110 §11.6 and §11.7: how a server asks for a login, as the origin and as a proxy. */
const CHALLENGES = {
  origin: { status: 401, field: 'www-authenticate' },
  proxy: { status: 407, field: 'proxy-authenticate' },
};
type Role = keyof typeof CHALLENGES;

/** Enforces the access requirement of one location. */
export class AccessControl {
  /** Equal for instances that admit the same clients. */
  readonly signature: string;
  readonly restrictsReading: boolean;
  readonly #tls: TlsRequirement | undefined;
  readonly #auth: Config['auth'];
  readonly #services: AuthServices;
  readonly #verdict: ReturnType<typeof compileRequirement>;

  constructor(requirement: AccessRequirement, auth: Config['auth'], services: AuthServices) {
    this.signature = JSON.stringify([requirement, auth]);
    this.restrictsReading = restrictsReading(requirement);
    this.#tls = requirement.tls;
    this.#auth = auth;
    this.#services = services;
    this.#verdict = compileRequirement(requirement);
  }

  /** Throws an `HttpError` unless the request is allowed. An error during the check also denies it. */
  async check(context: ConditionContext, logins: Logins, role: Role = 'origin'): Promise<void> {
    try {
      if (this.#tls) checkConnection(this.#tls, context.request);
      const verdict = this.#verdict(context);
      // Deny when the client's address is unknown, or a negated address requirement would pass.
      if (verdict === false || context.address() === undefined) throw new HttpError(403);
      if (!verdict) await this.#checkUser(context, logins, role);
    } catch (error) {
      if (error instanceof HttpError) throw error;
      this.#services.telemetry.log.warnThrottled(
        `access ${this.#auth.users}`,
        `Access is refused, because it cannot be checked: ${errorMessage(error)}`,
      );
      throw new HttpError(500);
    }
  }

  /** Whether the request is allowed with no further login. */
  admits(context: ConditionContext): boolean {
    const { user: name } = context.request;
    const needsMore = this.#tls !== undefined && isMandatory(this.#tls);
    return (
      !needsMore &&
      this.#verdict(context, name === undefined ? undefined : { name, isIn: () => false }) === true
    );
  }

  async #checkUser(context: ConditionContext, logins: Logins, role: Role): Promise<void> {
    const { type, users, groups, realm, failureLimit: limit } = this.#auth;
    if (type === undefined || users === undefined)
      throw new Error('a user is required, but auth.type and auth.users are not both set');
    const attempt: Login['attempt'] = (user, checkPassword) =>
      limit
        ? this.#services.rateLimiter.guardLogin(
            { address: context.address(), account: `${users}\n${user}`, limit },
            checkPassword,
          )
        : checkPassword();
    const identify = (request: Request): Promise<Identity> =>
      (type === 'basic' ? identifyByBasic : identifyByDigest)(
        request,
        { ...this.#auth, users, attempt },
        this.#services,
      );
    const key = [type, realm, users].join('\n');
    const { request } = context;
    const headers = { authorization: request.headers['proxy-authorization'] };
    let identity =
      logins.get(key) ?? (await identify(role === 'proxy' ? deriveRequest(request, { headers }) : request));
    logins.set(key, identity);

    if ('user' in identity) {
      const name = (request.user = identity.user);
      const isIn = (group: string): boolean => {
        if (groups === undefined) throw new Error('a group is required, but auth.groups is not set');
        return readGroups(groups).get(group.toLowerCase())?.has(name) ?? false;
      };
      if (this.#verdict(context, { name, isIn })) return;
      // Send a new challenge, so that the client can log in as another user.
      identity = await identify(deriveRequest(request, { headers: {} }));
    }
    const { status, field } = CHALLENGES[role];
    throw new HttpError(status, undefined, {
      [field]: 'challenges' in identity ? identity.challenges.join('\n') : '',
    });
  }
}
