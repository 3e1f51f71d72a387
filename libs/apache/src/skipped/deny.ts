// Rules that deny what a skipped block would have denied.
import type { Section } from '../section.ts';

export type Matchers = Record<string, string>;

function addRule(section: Section, matchers: Matchers): Section {
  const { at, name } = section.translation.current;
  return section.addRule(`${at} ${name}`, matchers);
}

/** The files that match are treated as scripts: they go to an upstream if there is one, and are never sent. */
export function withholdFiles(section: Section, matchers: Matchers = {}): void {
  addRule(section, matchers).set('static.scripts', 'all');
  section.notice('in a skipped block. Bellows cannot do this, so the files that it covers are not served');
}

/** Every request that matches gets `status`. */
export function refuseRequests(section: Section, matchers: Matchers = {}, status = 403): void {
  const rule = addRule(section, matchers);
  // No later rule can override a redirect. `require` also covers the file's other names.
  rule.add('redirects', { pattern: '^', status });
  if (status === 403) rule.set('require', 'none');
  section.notice('in a skipped block. It restricts access, so all that it covers is refused');
}

/** A rule's own `when` counts, since the rule may restrict access. */
const isAccessKey = (key: string, holder: object): boolean =>
  key === 'require' || key === 'admit' || (key === 'when' && ('require' in holder || 'admit' in holder));

/** Fails at the end if an access rule reads this variable, which the skipped directive would have set. */
export function checkUnread(section: Section, variable: string, fail: () => never): void {
  const { translation, main } = section;
  const reads = (value: unknown, isInAccess: boolean): boolean =>
    typeof value === 'object' && value !== null
      ? Object.entries(value).some(([key, child]) => reads(child, isInAccess || isAccessKey(key, value)))
      : isInAccess &&
        typeof value === 'string' &&
        value
          .toLowerCase()
          .split(/[^\w./-]+/)
          .includes(variable.toLowerCase());
  // Deferred twice, since the requirements are themselves written by deferred work.
  translation.defer(() =>
    translation.defer(() => reads([main.settings, section.server.settings], false) && fail()),
  );
}
