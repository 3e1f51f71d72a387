// Tells eight characters that a person chose, such as `SemiBold` or `IMG_1234`, from eight random ones.

const ONSET = '(?:[bcfgps]l|[bcdfgptw]r|[cpstw]h|thr|sch|s[cpt]r|spl|s[ckmnptw]|tw|s?qu|[b-df-hj-nprstvwyz])';
const VOWEL = '(?:a[iuy]|e[aeiouy]|i[aeo]|o[aeiouy]|u[aei]|[aeiouy])';
const CODA =
  '(?:[lr]?[bdfgkmnpt]|[nrt]?ch|[st]h|n[cdgkt]|ght|[cflmpsx]t|ck|m[bp]|s[kp]|ll|ff|pp|[hw]n|wl|rld|ngth|[clrsvwx])s?';
const WORD = new RegExp(`^${ONSET}?${VOWEL}(?:(?:${CODA})?${ONSET}${VOWEL}|${CODA}${VOWEL})*(?:${CODA})?$`);
const ABBREVIATIONS = new Set(
  `v x q px js ts css img dsc pdf svg png xml html http cms rtl ltr btn pkg std src ttf sdk gl gltf j dev tmp min xs sm md lg xl bg db
   rc ui ie es my no to on in up id io os en de fr it nl pl pt ru ja ko zh br cn tw gb uk us hans hant`.split(
    /\s+/,
  ),
);
/** Names that have digits within them. */
const TECHNICAL = /i18n|l10n|a11y|e2e|k8s|w3c|[23][dD]\b|\d+(x\d+|px|bit|[kpx]\b)|\d[vV]\d|\d[qQ][1-4]/g;

/** `SemiBold` has the parts `Semi` and `Bold`, and `IMG_12` the parts `IMG` and `12`. */
export function partsOf(token: string): string[] {
  return token.match(/[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+/g) ?? [];
}

function isWord(part: string): boolean {
  const lower = part.toLowerCase();
  return ABBREVIATIONS.has(lower) || (lower.length > 2 && WORD.test(lower));
}

export function looksWritten(token: string): boolean {
  const pieces = token.replace(TECHNICAL, '0').split(/[-_]/);
  // In lower case it may be any word, or the ends of two, so only digits between letters show a hash.
  if (!/[A-Z]/.test(token))
    return pieces.every(
      (piece) => !/[a-z]\d+[a-z]/.test(piece) || piece.split(/\d+/).filter(Boolean).every(isWord),
    );
  return pieces.every((piece) => {
    const words = partsOf(piece.replace(/^\d+|\d+$/g, ''));
    const hasOneStyle =
      words.length < 2 || words.every((word) => /[a-z]/.test(word) || ABBREVIATIONS.has(word.toLowerCase()));
    return piece !== '' && hasOneStyle && words.every(isWord);
  });
}
