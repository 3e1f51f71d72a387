import { codingOfName } from '@bellows/codec';
import type { Config } from '@bellows/config';

/** These are only ever run by a server. */
const SERVER_PAGES =
  'php php3 php4 php5 php7 php8 pht phtml asp aspx asax ascx ashx asmx cshtml vbhtml jsp jspx cfm cfc cgi fcgi wsgi';
/** In a plain folder these are more likely downloads. Beside an application they are more likely its source. */
const PROGRAMS = 'inc phar pl py rb shtml';
/** What editors, backups and build steps add to a name. */
const COPY_SUFFIX = /^(|bak|old|orig|save|swp|tmp|dist)$/;

const isCopySuffix = (suffix: string): boolean =>
  COPY_SUFFIX.test(suffix) || codingOfName(`.${suffix}`) !== undefined;

/** Tells by its path whether a file is a script, whose source is never sent. */
export function createScriptFilter({
  static: { scripts },
  upstream,
  routes,
}: Config): (path: string) => boolean {
  if (scripts === 'all') return () => true;
  const hasApplication = Boolean(upstream?.length) || routes.length > 0;
  const extensions = new Set(scripts ?? `${SERVER_PAGES}${hasApplication ? ` ${PROGRAMS}` : ''}`.split(' '));
  return (path) => {
    const name = path.slice(path.lastIndexOf('/') + 1).toLowerCase();
    const [, ...suffixes] = name.replace(/[~# ]/g, '').split('.');
    const last = suffixes.findLast((suffix) => extensions.has(suffix) || !isCopySuffix(suffix));
    return last !== undefined && extensions.has(last);
  };
}
