import type { Requirement } from '@bellows/config/conditions';
import type { Config } from '@bellows/config/config';
import { errorMessage } from '@bellows/files/system-error';
import { Refusal, statusReply, type Reply } from '@bellows/http/reply';
import type { Facts } from '@bellows/rules/conditions';
import { log } from '@bellows/telemetry/log';
import { identifyByBasic } from './basic.ts';
import { identifyByDigest } from './digest.ts';
import type { NonceKeeper } from './nonce-book.ts';
import { compileRequirement, verdictOnReading } from './requirement.ts';
import type { Identity } from './scheme.ts';
import { readGroups } from './user-files.ts';

/** The logins that one request has been through. A Digest proves itself only once. */
export type Logins = Map<string, Identity>;

/** Undefined when everyone may pass. */
export function requirementOf({
  require: [required] = [{ everyone: true }],
  admit: [admitted] = [{ everyone: true }],
  satisfy,
}: Config): Requirement | undefined {
  const closed = [admitted, required].filter((each) => !('everyone' in each && each.everyone));
  if (closed.length === 0 || (satisfy === 'any' && closed.length < 2)) return undefined;
  return satisfy === 'any' ? { any: closed } : { all: closed };
}

/** Whether someone may be refused a GET. */
export function restrictsReading(requirement: Requirement | undefined): boolean {
  return requirement !== undefined && verdictOnReading(requirement) !== true;
}

/** Decides who may have what one scope covers. */
export class Gate {
  /** Equal for gates that let the same people in. */
  readonly signature: string;
  readonly restrictsReading: boolean;
  readonly #auth: Config['auth'];
  readonly #nonces: NonceKeeper;
  readonly #verdict: ReturnType<typeof compileRequirement>;

  constructor(requirement: Requirement, auth: Config['auth'], nonces: NonceKeeper) {
    this.signature = JSON.stringify([requirement, auth]);
    this.restrictsReading = restrictsReading(requirement);
    this.#auth = auth;
    this.#nonces = nonces;
    this.#verdict = compileRequirement(requirement);
  }

  /** The refusal, if there is one. Whatever goes wrong is a refusal. */
  async check(facts: Facts, logins: Logins): Promise<Reply | undefined> {
    try {
      const verdict = this.#verdict(facts);
      // Without the client's address, "not from there" would pass.
      if (verdict === false || facts.address === undefined) return statusReply(403);
      return verdict ? undefined : await this.#checkUser(facts, logins);
    } catch (error) {
      if (error instanceof Refusal) return error.reply;
      log.once(
        `access ${this.#auth.users}`,
        `Access is refused, because it cannot be checked: ${errorMessage(error)}`,
      );
      return statusReply(500);
    }
  }

  async #checkUser(facts: Facts, logins: Logins): Promise<Reply | undefined> {
    const { type, users, groups, realm } = this.#auth;
    if (type === undefined || users === undefined)
      throw new Error('a user is required, but auth.type and auth.users are not both set');
    const identify = (request: Facts['request']): Promise<Identity> =>
      (type === 'basic' ? identifyByBasic : identifyByDigest)(
        request,
        { ...this.#auth, users },
        this.#nonces,
      );
    const key = [type, realm, users].join('\n');
    let identity = logins.get(key) ?? (await identify(facts.request));
    logins.set(key, identity);

    if ('user' in identity) {
      const name = (facts.request.user = identity.user);
      const isIn = (group: string): boolean => {
        if (groups === undefined) throw new Error('a group is required, but auth.groups is not set');
        return readGroups(groups).get(group.toLowerCase())?.has(name) ?? false;
      };
      if (this.#verdict(facts, { name, isIn })) return undefined;
      // Asked afresh, so that the visitor can give another name.
      identity = await identify(Object.create(facts.request, { headers: { value: {} } }) as Facts['request']);
    }
    return {
      ...statusReply(401, {
        'www-authenticate': 'challenges' in identity ? identity.challenges.join('\n') : '',
      }),
      repeats: true,
    };
  }
}
