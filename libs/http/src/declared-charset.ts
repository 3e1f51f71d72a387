const DECLARATION =
  /(?:<meta[^>]{0,200}charset\s*=|<\?xml[^>]{0,100}encoding\s*=|^@charset)\s*["']?([\w-]+)/i;
/** How many bytes a browser scans for a charset declaration. */
const PRESCAN = 1024;

/** The charset that an HTML, XML or CSS text names for itself. */
export function declaredCharset(bytes: Buffer): string | undefined {
  return DECLARATION.exec(bytes.toString('latin1', 0, PRESCAN))?.[1];
}
