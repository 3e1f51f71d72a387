// Node 20 has no `(?i:…)`, and no Node has `(?i)` within a pattern. So such a pattern spells out both cases.

const MODIFIER = /^\(\?(-?)[is]+([:)])$/;

export const isModifier = (token: string): boolean => MODIFIER.test(token);

const otherCase = (text: string): string =>
  text === text.toLowerCase() ? text.toUpperCase() : text.toLowerCase();

function inBothCases(token: string): string {
  if (token.startsWith('['))
    return token.replace(/\\(?:x..|u....|.)|[a-z]-[a-z]|[A-Z]-[A-Z]|.-[^\]]|[a-zA-Z]/gs, (item) =>
      /^[a-z](-[a-z])?$|^[A-Z](-[A-Z])?$/.test(item) ? item + otherCase(item) : item,
    );
  return /^[a-z]$/i.test(token) ? `[${token}${otherCase(token)}]` : token;
}

/** Removes the modifiers from translated tokens. A modifier holds until the end of its group. */
export function applyModifiers(tokens: readonly string[], ignoresCase: boolean): string {
  const scopes = [ignoresCase];
  const translate = (token: string): string => {
    const [, minus, end] = MODIFIER.exec(token) ?? [];
    if (token.startsWith('(') && end !== ')' && !token.endsWith(')')) scopes.push(scopes.at(-1) === true);
    if (token === ')') scopes.pop();
    if (end === undefined) return scopes.at(-1) ? inBothCases(token) : token;
    if (token.includes('i')) scopes[scopes.length - 1] = minus === '';
    return end === ':' ? '(?:' : '';
  };
  return tokens.map(translate).join('');
}
