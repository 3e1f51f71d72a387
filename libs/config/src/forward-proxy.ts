// Which rules hold for the forward proxy, and the checks that keep it from being open by accident.
import { needsUser } from './conditions.ts';
import type { Config, Rule } from './config.ts';
import { allConfigs } from './sites.ts';

const LOCAL_MATCHERS = ['directory', 'directoryPattern', 'file', 'filePattern', 'path', 'pattern'] as const;

/** A rule about the site's own files or paths says nothing about other sites. */
export function appliesToForwardProxy(rule: Rule): boolean {
  return rule.forward !== false && LOCAL_MATCHERS.every((name) => rule[name] === undefined);
}

/** Whether the rule says who may use the forward proxy, for the destinations that it matches. */
export function admitsToForwardProxy(rule: Rule): boolean {
  return (
    appliesToForwardProxy(rule) &&
    (rule.forward === true || rule.upstreamPattern !== undefined) &&
    (rule.require ?? rule.admit) !== undefined
  );
}

export function findForwardProxyConflict(top: Config): [key: string, message: string] | undefined {
  const sites = allConfigs(top);
  const isGuarded = ({ forwardProxy, rules }: Config): boolean =>
    forwardProxy.require !== undefined || rules.some(admitsToForwardProxy);
  for (const [index, site] of sites.entries()) {
    const { forwardProxy, auth, rules } = site;
    if (!forwardProxy.enabled) continue;
    const isOwn = top.sites[index - 1]?.forwardProxy?.enabled;
    const key = `${isOwn ? `sites.${index - 1}.` : ''}forwardProxy`;
    // Sites inherit the switch. One without a rule refuses every client, so it is enough that one has a rule.
    if (isOwn ? !isGuarded(site) : !sites.some(isGuarded))
      return [
        `${key}.enabled`,
        'a forward proxy needs a rule that says who may use it. Set forwardProxy.require, or in an Apache file put a Require in <Proxy "*">',
      ];
    if (needsUser(forwardProxy.require) && !(auth.type && auth.users))
      return [`${key}.require`, 'needs auth.type and auth.users to be set'];
    const byUrl = rules.find(({ pattern }) => pattern?.replaceAll('\\', '').includes('://'));
    if (byUrl)
      return [
        `${key}.enabled`,
        `the rule ${byUrl.name} matches paths, so it would not hold for whole URLs. Use upstreamPattern, or <ProxyMatch>`,
      ];
  }
  return undefined;
}

/** Warnings for start-up and `bellows check`. */
export function findForwardProxyRisks(top: Config): string[] {
  return allConfigs(top).flatMap(({ forwardProxy: { enabled, require: required }, rules, tls, host }) => {
    if (!enabled) return [];
    const requirements = required
      ? [[required]]
      : rules.filter(admitsToForwardProxy).map((rule) => [rule.require, rule.admit]);
    const isOpen = requirements.some((group) =>
      group.every((each) => !each || ('everyone' in each[0] && each[0].everyone)),
    );
    const isLocal = top.listen.length === 0 && /^(127\.|::1$|localhost$)/.test(host);
    const hasTls = [top, ...top.sites].some((each) => each.tls.cert);
    return [
      isOpen && !isLocal && 'forwardProxy: everyone who can reach this server may use it as a proxy.',
      hasTls &&
        tls.http2 &&
        'forwardProxy: it takes only HTTP/1. If clients reach it over TLS, turn tls.http2 off.',
    ].filter((line) => line !== false);
  });
}
