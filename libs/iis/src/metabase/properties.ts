import { attributeOf, type XmlAttribute, type XmlElement } from '../files/xml.ts';
import type { Translation } from '../translation.ts';

/** Reads the properties of one node of the metabase, and knows which it has not read. */
export class Properties {
  readonly element: XmlElement | undefined;
  readonly #translation: Translation;
  readonly #read = new Set<XmlAttribute | undefined>();

  constructor(element: XmlElement | undefined, translation: Translation) {
    this.element = element;
    this.#translation = translation;
  }

  get location(): string {
    return this.text('Location')?.replace(/\/$/, '') ?? '';
  }

  get unread(): XmlAttribute[] {
    return this.element?.attributes.filter((each) => !this.#read.has(each)) ?? [];
  }

  attribute(name: string): XmlAttribute | undefined {
    const attribute = this.element && attributeOf(this.element, name);
    this.#read.add(attribute);
    return attribute;
  }

  text(name: string): string | undefined {
    return this.attribute(name)?.value.trim();
  }

  /** A list has one item on each line, and XML turns line breaks into spaces. */
  words(name: string): string[] | undefined {
    return this.text(name)
      ?.split(/[\s,;|]+/)
      .filter(Boolean);
  }

  flag(name: string): boolean | undefined {
    const given = this.#matching(name, /^(true|false|1|0)$/i, 'TRUE or FALSE');
    return given === undefined ? undefined : /^(true|1)$/i.test(given);
  }

  number(name: string): number | undefined {
    const given = this.#matching(name, /^(\d{1,15}|0x[\da-f]{1,8})$/i, 'a whole number');
    return given === undefined ? undefined : Number(given);
  }

  notice(name: string, reason: string): void {
    this.#translation.report.noticeAt(this.attribute(name)?.at ?? '', name, reason);
  }

  problem(name: string, message: string): void {
    this.#translation.report.problem(this.attribute(name)?.at ?? '', `${name}: ${message}`);
  }

  #matching(name: string, pattern: RegExp, expected: string): string | undefined {
    const given = this.text(name);
    if (given === undefined || pattern.test(given)) return given;
    this.problem(name, `${JSON.stringify(given)} is not ${expected}`);
    return undefined;
  }
}
