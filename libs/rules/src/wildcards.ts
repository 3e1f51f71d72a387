const PIECE = /\/\*\*(?=\/)|\*+|\?|\[[!^]?[^\]/]+\]|\{[^{}]*,[^{}]*\}|[\\^$.|+(){}[\]]/g;

function classSource(piece: string): string {
  const source = piece.replaceAll('\\', '\\\\').replace(/^\[[!^]/, '[^/');
  try {
    return new RegExp(source).source;
  } catch {
    // An invalid class, such as [z-a], is matched literally.
    return piece.replace(/\W/g, '\\$&');
  }
}

/** A regular expression's source for `*`, `?`, `[a-z]` and `{a,b}`. Only `**` matches a slash. */
export function wildcardSource(text: string): string {
  return text.replace(PIECE, (piece) => {
    if (piece === '/**') return '(?:/.*)?';
    if (piece.startsWith('*')) return piece === '*' ? '[^/]*' : '.*';
    if (piece === '?') return '[^/]';
    if (piece.length === 1) return `\\${piece}`;
    return piece.startsWith('[')
      ? classSource(piece)
      : `(?:${piece.slice(1, -1).split(',').map(wildcardSource).join('|')})`;
  });
}

export const hasWildcard = (text: string): boolean => /[*?]|\[.+\]|\{.*,.*\}/.test(text);
