const ENTITY_TAG = /(?:W\/)?"[^"]*"/g;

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
