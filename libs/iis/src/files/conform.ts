// Checks elements against the schema. What it does not know is reported, and refused if it may restrict access.
import type { Report } from '@bellows/config';
import type { Element, Place } from '../element.ts';
import { FOR_ASP_NET, Unread, type Shape, type ValueType } from './shapes.ts';
import { attributeOf, sameName, withDescendants, type XmlAttribute, type XmlElement } from './xml.ts';

/** All that is within these elements decides about access. */
const GUARDS = ['security', 'authorization', 'handlers', 'httpHandlers'];
/** Other modules' restrictions, and misplaced ones, are recognised by words in their names. */
const GUARD_WORD =
  /auth(?!or(?!i))|access|deny|secur|login|restrict|firewall|filtering|hiddenSeg|^(rule|action)$|handlers$/i;
const LOCK = /^lock(Item|(All)?(Attributes|Elements)(Except)?)$/i;

export const soundsLikeGuard = (name: string): boolean => GUARD_WORD.test(name);

export interface Reading extends Place {
  readonly report: Report;
  /** The sections that the application declares for itself, in lower case. */
  readonly declared: ReadonlySet<string>;
  /** Returns the element that a `configSource` stands for. */
  readonly include: (element: XmlElement, source: XmlAttribute) => XmlElement | undefined;
}

const isValueType = (entry: Shape[string]): entry is ValueType =>
  typeof entry === 'string' || Array.isArray(entry);

/** A rule that only changes the URL is no guard. One that stops processing may exempt requests from a guard. */
export function isGuardRule(actionType = 'None'): boolean {
  return !/^(Rewrite|Redirect)$/i.test(actionType);
}

function isGuard(element: XmlElement, name: string): boolean {
  if (name !== 'rule') return GUARDS.includes(name);
  if (sameName(attributeOf(element, 'enabled')?.value ?? '', 'false')) return false;
  const action = element.children.find((child) => sameName(child.name, 'action'));
  return isGuardRule(action && attributeOf(action, 'type')?.value);
}

function readValue({ name, value, at }: XmlAttribute, type: ValueType, report: Report): string | undefined {
  if (type === 'text' || type === 'key') return value;
  const words = type === 'bool' ? ['true', 'false'] : type;
  const given = value.trim();
  const read =
    words === 'number' ? /^\d{1,15}$/.exec(given)?.[0] : words.find((word) => sameName(word, given));
  const expected = words === 'number' ? 'a whole number' : `one of ${words.join(', ')}`;
  if (read === undefined) report.problem(at, `${name}: ${JSON.stringify(value)} is not ${expected}`);
  return read;
}

/** `name` is the element's name in the schema. */
export function conform(
  given: XmlElement,
  name: string,
  shape: Shape,
  reading: Reading,
  inGuard = false,
): Element {
  const { report, scope, folder } = reading;
  const source = attributeOf(given, 'configSource');
  const element = (source && reading.include(given, source)) ?? given;
  const isRestricting = inGuard || isGuard(element, name);
  const find = (wanted: string): [string, Shape[string]] | [] =>
    Object.entries(shape).find(([known]) => sameName(known, wanted)) ?? [];

  function reportUnknown(at: string, what: string, mayRestrict: boolean): void {
    if (isRestricting || mayRestrict)
      report.problem(
        at,
        `${what}: not understood in <${name}>, and it may restrict access. Correct or remove it`,
      );
    else report.noticeAt(at, what, `not understood in <${name}>, so it has no effect`);
  }

  const values: Record<string, string | undefined> = {};
  for (const attribute of element.attributes) {
    const [known = '', entry] = find(attribute.name);
    if (attribute === source || LOCK.test(attribute.name)) continue;
    if (entry instanceof Unread) noteUnread(attribute.at, known, entry, report);
    else if (entry && isValueType(entry)) values[known] = readValue(attribute, entry, report);
    else reportUnknown(attribute.at, attribute.name, soundsLikeGuard(attribute.name));
  }
  const missing = Object.keys(shape).filter((key) => shape[key] === 'key' && !values[key]);
  for (const key of missing)
    report.problem(element.at, `<${name}>: the attribute ${key} is missing or empty`);

  const children = element.children.flatMap((child) => {
    const [known = '', entry] = find(child.name);
    if (entry instanceof Unread) noteUnread(child.at, `<${known}>`, entry, report);
    else if (entry && !isValueType(entry)) return conform(child, known, entry, reading, isRestricting);
    else if (!isRestricting && isApplicationSection(child, name, reading))
      noteUnread(child.at, `<${child.name}>`, FOR_ASP_NET, report);
    else reportUnknown(child.at, `<${child.name}>`, hasGuardWord(child));
    return [];
  });
  const isLocked =
    children.some((child) => child.isLocked) ||
    element.attributes.some((each) => LOCK.test(each.name) && !/^(false)?$/i.test(each.value));
  return { name, at: element.at, values, children, scope, folder, isLocked };
}

const hasGuardWord = (element: XmlElement): boolean =>
  withDescendants(element).some((each) => soundsLikeGuard(each.name));

/** A declared section acts only through a module or a handler, and those are judged where they are added. */
function isApplicationSection(element: XmlElement, parent: string, { declared }: Reading): boolean {
  if (parent === 'system.web') return !hasGuardWord(element);
  return (parent === 'configuration' || parent === 'location') && declared.has(element.name.toLowerCase());
}

function noteUnread(at: string, name: string, { reason }: Unread, report: Report): void {
  if (reason !== undefined) report.notice(at, name, reason);
}
