// What a directive of a module that Bellows lacks would do. Each test takes its line in lower case, with single spaces.

const KNOWN_RESTRICTION =
  /^(require (?!all granted$)|deny |sslrequire|sslverifyclient (?!none$)|allowmethods (?!reset$)|documentroot |sec(rule|action|filter(selective)?) |sec(rule|filter)engine on$|(shib|cas|mellon|oidc|krb)\w*(require|enable|auth)\w* (?!off$))/;

/** Modules are countless, so the others are known by the words in their directives' names. */
const GUARD_NAME = /auth|access|deny|secure|secdown|login|allowuser|^virtualdocumentroot/;
/** These describe a login and leave it to Require to ask for one, or have such a word for another reason. */
const NOT_A_GUARD =
  /^auth(name|type|userfile|groupfile|merging|basic|digest|ldap|dbm|dbd|form|external|ncache|z)|authoritative|pass_?auth|^accessfilename$|bodyaccess$|log(file)?$/;

/** An interpreter's hooks run the site's own code, which may refuse any request. */
const HOOK_NAME = /^((perl|python|ruby|lua)\w+handler|luahook\w+)$/;
/** These run apart from a request or after its answer, or only together with SetHandler. */
const NOT_A_HOOK = /(child(init|exit)|openlogs|postconfig|log|cleanup|response)(handler)?$/;

/** Whether it certainly restricts access. */
export const isKnownRestriction = (line: string): boolean => KNOWN_RESTRICTION.test(line);

/** Whether its name suggests that it does. */
export function mayRestrict(line: string): boolean {
  const [name = '', ...args] = line.split(' ');
  if (/^"?(off|none)"?$/.test(args.join(' '))) return false;
  return (
    (GUARD_NAME.test(name) && !NOT_A_GUARD.test(name)) || (HOOK_NAME.test(name) && !NOT_A_HOOK.test(name))
  );
}

/** Whether it runs files that it chooses by type or by mode, which no rule can match. PHP's types are refused anyway. */
export const runsUnnamedFiles = (line: string): boolean =>
  /^(action "?(?!application\/x-httpd-)[^\s/]+\/|addoutputfilterbytype \S*(includes|php)|xbithack (on|full)$)/.test(
    line,
  );
