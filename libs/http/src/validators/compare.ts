const ENTITY_TAG = /(?:W\/)?"[^"]*"/g;
/** IMF-fixdate and the two obsolete forms of RFC 9110 §5.6.7. `Date.parse` alone takes almost anything. */
const HTTP_DATE = /^[A-Z][a-z]{2,8}, \d\d[ -][A-Z][a-z]{2}[ -](?:\d\d){1,2} \d\d:\d\d:\d\d GMT$/;
const ASCTIME_DATE = /^[A-Z][a-z]{2} [A-Z][a-z]{2} [ \d]\d \d\d:\d\d:\d\d \d{4}$/;

export function entityTags(field: string): string[] {
  return field.match(ENTITY_TAG) ?? [];
}

export function withoutWeakness(tag: string): string {
  return tag.startsWith('W/') ? tag.slice(2) : tag;
}

export function matchesWeakly(field: string, etag: string | undefined): boolean {
  if (field === '*' || field === etag) return true;
  return etag !== undefined && entityTags(field).map(withoutWeakness).includes(withoutWeakness(etag));
}

export function matchesStrongly(field: string, etag: string | undefined): boolean {
  return etag !== undefined && !etag.startsWith('W/') && entityTags(field).includes(etag);
}

/** Returns milliseconds since the epoch, or NaN for an invalid date, which makes every comparison false. */
export function parseHttpDate(field: string | undefined): number {
  if (field === undefined) return NaN;
  if (HTTP_DATE.test(field)) return Date.parse(field);
  return ASCTIME_DATE.test(field) ? Date.parse(`${field} GMT`) : NaN;
}
