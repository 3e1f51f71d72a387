// Elements are built from text nodes, never HTML, since paths and error messages come from requests.
import type { Tally } from '@bellows/telemetry';
import { number, percent } from './format.ts';

export type Tone = 'good' | 'warn' | 'bad' | 'muted';

export function byId<T extends HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

export function element(tag: string, className: string, ...children: (Node | string)[]): HTMLElement {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

export const toned = (tone: Tone, text: string): HTMLElement => element('span', tone, text);

/** Shows or hides the panel that holds this element. */
export function showPanel(id: string, isShown: boolean): void {
  byId(id).closest('section')?.toggleAttribute('hidden', !isShown);
}

export function showFigure(id: string, value: Node | string, note: string): void {
  byId(id).replaceChildren(value);
  byId(`${id}-note`).textContent = note;
}

export interface Bar {
  label: string;
  value: string;
  fraction: number;
  note?: string;
  tone?: Tone | undefined;
}

export function share(label: string, count: number, total: number): Bar {
  return { label, value: `${number(count)} · ${percent(count / total)}`, fraction: count / total };
}

/** The counts above zero, largest first. */
export const ranked = (counts: Record<string, number>): [string, number][] =>
  Object.entries(counts)
    .filter(([, count]) => count > 0)
    .sort(([, a], [, b]) => b - a);

export function showBars(id: string, bars: Bar[], empty: string): void {
  const rows = bars.map(({ label, value, fraction, note, tone }) => {
    const fill = element('div', tone ?? '');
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

export function showTally(id: string, tally: Tally[], total: number, empty: string): void {
  const bars = tally.map(({ reason, meaning, requests }) => ({
    ...share(reason, requests, total),
    note: meaning.replaceAll('`', ''),
  }));
  showBars(id, bars, empty);
}

/** Each cell carries its column's heading, which a narrow screen shows beside it. */
export function showTable(id: string, head: string[], rows: (Node | string)[][], empty = ''): void {
  function cell(content: Node | string, column: number): HTMLElement {
    const made = element('td', '', content);
    made.dataset.heading = head[column];
    return made;
  }
  byId(id).replaceChildren(
    rows.length > 0
      ? element(
          'table',
          '',
          element('tr', '', ...head.map((heading) => element('th', '', heading))),
          ...rows.map((cells) => element('tr', '', ...cells.map(cell))),
        )
      : element('p', 'muted', empty),
  );
}
