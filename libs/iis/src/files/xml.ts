// Parses XML into elements that know their lines. The parser expands only XML's five entities and character references.
import { readXmlText, UserError } from '@bellows/config';
import { parseXml, XmlElement as ParsedElement, XmlError } from '@rgrove/parse-xml';

const MAX_SIZE = 4 * 1024 * 1024;
const MAX_DEPTH = 64;
/** Comments and CDATA are matched too, so that a declaration within them is passed over. */
const DECLARATION = /<!--.*?(?:-->|$)|<!\[CDATA\[.*?(?:\]\]>|$)|<!(DOCTYPE|ENTITY)/gis;
const ATTRIBUTE = /(\s+)([^\s=>]+)\s*=\s*(?:"[^"]*"|'[^']*')/gy;

export interface XmlAttribute {
  readonly name: string;
  readonly value: string;
  /** `file:line`. */
  readonly at: string;
}

export interface XmlElement {
  readonly name: string;
  readonly at: string;
  /** Without the declarations of namespaces. */
  readonly attributes: readonly XmlAttribute[];
  readonly children: readonly XmlElement[];
}

export const sameName = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

export const attributeOf = ({ attributes }: XmlElement, name: string): XmlAttribute | undefined =>
  attributes.find((each) => sameName(each.name, name));

export const withDescendants = (element: XmlElement): XmlElement[] => [
  element,
  ...element.children.flatMap(withDescendants),
];

export const readXmlFile = (path: string): XmlElement => parse(readXmlText(path, MAX_SIZE), path);

/** The result takes offsets in ascending order. */
function locator(text: string, path: string): (offset: number) => string {
  let [line, end] = [1, text.indexOf('\n')];
  return (offset) => {
    for (; end !== -1 && end < offset; end = text.indexOf('\n', end + 1)) line++;
    return `${path}:${line}`;
  };
}

function parseRoot(text: string, path: string): ParsedElement {
  try {
    return parseXml(text, { includeOffsets: true }).root as ParsedElement;
  } catch (error) {
    if (error instanceof RangeError)
      throw new UserError(`${path}: elements are nested more than ${MAX_DEPTH} deep`);
    if (!(error instanceof XmlError)) throw error;
    // The rest of the message quotes the line, which may hold a password.
    const cause = error.message.replace(/ \(line \d+, column \d+\)\n.*/s, '');
    const hint = /reference|entity/i.test(cause) ? '. Write & as &amp;' : '';
    throw new UserError(`${path}:${error.line}: this is not well-formed XML: ${cause}${hint}`);
  }
}

export function parse(text: string, path: string): XmlElement {
  const locate = locator(text, path);
  for (const { 1: kind, index } of text.matchAll(DECLARATION))
    if (kind !== undefined)
      throw new UserError(`${locate(index)}: a DOCTYPE is not allowed, and no entity is expanded. Remove it`);

  function convert({ name, start, end, attributes, children }: ParsedElement, depth: number): XmlElement {
    const at = locate(start);
    if (depth > MAX_DEPTH) throw new UserError(`${at}: elements are nested more than ${MAX_DEPTH} deep`);
    const from = start + 1 + name.length;
    const written = [...text.slice(from, end).matchAll(ATTRIBUTE)];
    return {
      name,
      at,
      attributes: written
        .map(({ 1: gap = '', 2: key = '', index }) => ({
          name: key,
          value: attributes[key] ?? '',
          at: locate(from + index + gap.length),
        }))
        .filter((each) => !/^(xmlns(:|$)|xsi:)/.test(each.name)),
      children: children
        .filter((each) => each instanceof ParsedElement)
        .map((each) => convert(each, depth + 1)),
    };
  }
  return convert(parseRoot(text, path), 1);
}
