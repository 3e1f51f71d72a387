// Elements are built from text nodes, never HTML, since paths and error messages come from requests.

export function byId<T extends HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

export function element(tag: string, className: string, ...children: (Node | string)[]): HTMLElement {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

export interface Bar {
  label: string;
  value: string;
  fraction: number;
  note?: string;
}

export function showBars(id: string, bars: Bar[], empty: string): void {
  const rows = bars.map(({ label, value, fraction, note }) => {
    const fill = element('div', '');
    fill.style.width = `${Math.min(100, 100 * fraction)}%`;
    return element(
      'div',
      'bar',
      element('span', '', label),
      element('span', 'muted', value),
      element('div', 'track', fill),
      element('small', '', note ?? ''),
    );
  });
  byId(id).replaceChildren(...(rows.length > 0 ? rows : [element('p', 'muted', empty)]));
}

export function showTable(id: string, head: string[], rows: string[][], empty: string): void {
  const row = (tag: string, cells: string[]): HTMLElement =>
    element('tr', '', ...cells.map((cell) => element(tag, '', cell)));
  byId(id).replaceChildren(
    rows.length > 0
      ? element('table', '', row('th', head), ...rows.map((cells) => row('td', cells)))
      : element('p', 'muted', empty),
  );
}
