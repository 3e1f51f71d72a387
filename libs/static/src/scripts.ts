import { codingOfName } from '@bellows/codec';
import type { Config, UpstreamAddress } from '@bellows/config';

/** These are only ever run by a server. */
const SERVER_PAGES =
  'php php3 php4 php5 php7 php8 pht phtml asp aspx asax ascx ashx asmx cshtml vbhtml jsp jspx cfm cfc cgi fcgi wsgi';
/** In a plain folder these are more likely downloads. Beside an application they are more likely its source. */
const PROGRAMS = 'inc phar phps pl py rb shtml';
/** What editors, backups and build steps add to a name. */
const COPY_SUFFIX = /^(|bak|old|orig|save|swp|tmp|dist|\d+)$/;

const isCopySuffix = (suffix: string): boolean =>
  COPY_SUFFIX.test(suffix) || codingOfName(`.${suffix}`) !== undefined;

/** The FastCGI servers that run the file at `path`, if there are any. */
export function handlerOf({ cgi, php }: Config, path: string): UpstreamAddress[] | undefined {
  let { handler } = cgi;
  if (handler === 'auto') {
    const extension = /\.([^./]+)$/.exec(path)?.[1]?.toLowerCase() ?? '';
    if (Object.hasOwn(cgi.extensions, extension)) handler = cgi.extensions[extension] ?? handler;
    if (handler === 'auto' && extension === 'php') handler = 'php';
  }
  const servers = handler === 'php' ? php : handler;
  return cgi.enabled && Array.isArray(servers) && servers.length > 0 ? servers : undefined;
}

const isHandler = (handler: Config['cgi']['handler']): boolean => handler !== 'auto' && handler !== 'off';

/** Tells by its path whether a file is a script, whose source is never sent. */
export function createScriptFilter({
  static: { scripts },
  upstream,
  routes,
  php,
  cgi,
}: Config): (path: string) => boolean {
  if (scripts === 'all' || isHandler(cgi.handler)) return () => true;
  const hasApplication = Boolean(upstream?.length) || php !== undefined || routes.length > 0;
  const extensions = new Set(scripts ?? `${SERVER_PAGES}${hasApplication ? ` ${PROGRAMS}` : ''}`.split(' '));
  const handled = Object.entries(cgi.extensions).flatMap(([name, handler]) =>
    isHandler(handler) ? [name] : [],
  );
  return (path) => {
    const name = path.slice(path.lastIndexOf('/') + 1).toLowerCase();
    const [, ...suffixes] = name.replace(/[~# ]|[_-](?:bak|old|orig|save|copy)$/g, '').split('.');
    // Apache would run `a.php.txt` too. It is neither run nor sent.
    if (handled.some((extension) => suffixes.includes(extension))) return true;
    const last = suffixes.findLast((suffix) => extensions.has(suffix) || !isCopySuffix(suffix));
    return last !== undefined && extensions.has(last);
  };
}
