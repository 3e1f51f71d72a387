/** A regular expression's source for `*`, `?` and `[a-z]`, none of which matches a slash. */
export function wildcardSource(text: string): string {
  return text.replace(/\*+|\?|\[[!^]?[^\]/]+\]|[\\^$.|+(){}[\]]/g, (found) => {
    if (found.startsWith('*')) return '[^/]*';
    if (found === '?') return '[^/]';
    return found.length === 1 ? `\\${found}` : found.replaceAll('\\', '\\\\').replace(/^\[[!^]/, '[^/');
  });
}

export const hasWildcard = (text: string): boolean => /[*?]|\[.+\]/.test(text);
