/** Where a part of a file applies. Both are URL paths with no trailing slash, so the root's is empty. */
export interface Place {
  /** The folder of its web.config, and the path of its `<location>`. */
  readonly scope: string;
  readonly folder: string;
}

/** An element that fits the schema, with names and words spelled as they are there. */
export interface Element extends Place {
  readonly name: string;
  /** `file:line`. */
  readonly at: string;
  readonly values: Readonly<Record<string, string | undefined>>;
  readonly children: readonly Element[];
  /** Whether it, or something in it, forbids changes by the files and locations below. */
  readonly isLocked: boolean;
}

type KeyOf = string | ((element: Element) => string);

const keyOf = (element: Element, key: KeyOf): string =>
  (typeof key === 'string' ? (element.values[key] ?? '') : key(element)).toLowerCase();

/** One element as it is in effect: all that was written for it, from the outermost level in. */
export class Section {
  readonly elements: readonly Element[];

  constructor(...elements: Element[]) {
    this.elements = elements;
  }

  /** The innermost element, or the innermost that has this attribute. */
  last(attribute?: string): Element | undefined {
    return this.elements.findLast(({ values }) => attribute === undefined || values[attribute] !== undefined);
  }

  /** `path` is the names of nested elements, with slashes between them. */
  child(path: string): Section {
    const step = (elements: readonly Element[], name: string): Element[] =>
      elements.flatMap(({ children }) => children.filter((child) => child.name === name));
    return new Section(...path.split('/').reduce<readonly Element[]>(step, this.elements));
  }

  text(name: string): string | undefined {
    return this.last(name)?.values[name];
  }

  flag(name: string): boolean | undefined {
    const value = this.text(name);
    return value === undefined ? undefined : value === 'true';
  }

  number(name: string): number | undefined {
    const value = this.text(name);
    return value === undefined ? undefined : Number(value);
  }

  /** A collection after each `<remove>` and `<clear>`. With `innerFirst`, each level's entries precede those that it inherits. */
  entries(key: KeyOf, add = 'add', innerFirst = false): Element[] {
    let inherited: Element[] = [];
    for (const { children } of this.elements) {
      let own: Element[] = [];
      for (const child of children) {
        if (child.name === add) own.push(child);
        if (child.name !== 'remove' && child.name !== 'clear') continue;
        const stays = (entry: Element): boolean =>
          child.name === 'remove' && keyOf(entry, key) !== keyOf(child, key);
        [inherited, own] = [inherited.filter(stays), own.filter(stays)];
      }
      inherited = innerFirst ? [...own, ...inherited] : [...inherited, ...own];
    }
    return inherited;
  }

  /** The values of the entries' key. Undefined if no level mentions the collection. */
  keys(key: string): string[] | undefined {
    return this.last() && [...new Set(this.entries(key).map(({ values }) => values[key] ?? ''))];
  }

  /** A collection by its keys in lower case. A key that was removed stays, with no entry. */
  table(key: KeyOf, add = 'add'): Map<string, Element | undefined> {
    const table = new Map<string, Element | undefined>();
    for (const child of this.elements.flatMap(({ children }) => children)) {
      if (child.name === 'clear') for (const name of table.keys()) table.set(name, undefined);
      else if (child.name === add) table.set(keyOf(child, key), child);
      else if (child.name === 'remove') table.set(keyOf(child, key), undefined);
    }
    return table;
  }

  /** Whether some level has a `<clear>`, or whichever child is named. */
  has(name: string): boolean {
    return this.child(name).last() !== undefined;
  }
}

/** The words of an attribute such as `verbs="GET, POST"`. */
export const wordsOf = (text = ''): string[] => text.split(/[,|]/).flatMap((word) => word.trim() || []);

/** Whether a path names a drive, a share or one of Windows' variables. */
export const isWindowsPath = (path: string): boolean => /^([a-z]:|\\\\|%\w+%)/i.test(path);
