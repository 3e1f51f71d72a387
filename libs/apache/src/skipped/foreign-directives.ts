// Classifies the directives of modules that Bellows lacks. Each test takes a line in lower case, with single spaces.

const KNOWN_RESTRICTION =
  /^(require (?!all granted$)|deny |sslrequire|sslverifyclient (?!none$)|allowmethods (?!reset$)|documentroot |sec(rule|action|filter(selective)?) |sec(rule|filter)engine on$|(shib|cas|mellon|oidc|krb)\w*(require|enable|auth)\w* (?!off$))/;

/** There are too many modules to list, so other access directives are recognised by words in their names. */
const GUARD_NAME = /auth|access|deny|secure|secdown|login|allowuser|^virtualdocumentroot/;
/** These only configure authentication, which Require enforces, or contain such a word for another reason. */
const NOT_A_GUARD =
  /^auth(name|type|userfile|groupfile|merging|basic|digest|ldap|dbm|dbd|form|external|ncache|z)|authoritative|pass_?auth|^accessfilename$|bodyaccess$|log(file)?$/;

/** An interpreter's hooks run the site's own code, which may refuse any request. */
const HOOK_NAME = /^((perl|python|ruby|lua)\w+handler|luahook\w+)$/;
/** These hooks run outside a request or after its response, or only together with SetHandler. */
const NOT_A_HOOK = /(child(init|exit)|openlogs|postconfig|log|cleanup|response)(handler)?$/;

/** Whether the directive is known to restrict access. */
export const isKnownRestriction = (line: string): boolean => KNOWN_RESTRICTION.test(line);

/** Whether the directive's name suggests that it restricts access. */
export function mayRestrict(line: string): boolean {
  const [name = '', ...args] = line.split(' ');
  if (/^"?(off|none)"?$/.test(args.join(' '))) return false;
  return (
    (GUARD_NAME.test(name) && !NOT_A_GUARD.test(name)) || (HOOK_NAME.test(name) && !NOT_A_HOOK.test(name))
  );
}

/**
 * Whether the directive runs files selected by MIME type or file mode, which no rule can match. PHP's types are
 * rejected anyway.
 */
export const runsUnnamedFiles = (line: string): boolean =>
  /^(action "?(?!application\/x-httpd-)[^\s/]+\/|addoutputfilterbytype \S*(includes|php)|xbithack (on|full)$)/.test(
    line,
  );
