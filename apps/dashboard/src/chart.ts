import uPlot from 'uplot';
import { byId } from './elements.ts';
import { clock } from './format.ts';

const HEIGHT = 150;
const colour = (name: string): string =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
const timeOfDay = (time: number): string => clock(new Date(1000 * time));

export interface Line {
  label: string;
  /** The name of a colour in style.css. */
  colour: string;
  /** A threshold is dashed, and a sparse line has dots, since its points may have no neighbours. */
  style?: 'threshold' | 'sparse';
}

export interface ChartOptions {
  format: (value: number) => string;
  /** The vertical axis reaches at least this value. */
  minTop: number;
  lines: Line[];
}

/** The time axis spans at least 30 seconds, and ends at the latest point. */
function timeRange(first = Infinity, last = Date.now() / 1000): [number, number] {
  return [Math.min(first, last - 30), last];
}

function seriesOf({ label, colour: name, style }: Line, format: ChartOptions['format']): uPlot.Series {
  return {
    label,
    value: (_, value: number | null | undefined) => (typeof value === 'number' ? format(value) : '–'),
    stroke: () => colour(name),
    ...(style === 'threshold' ? { dash: [5, 4] } : { width: 2 }),
    ...(style === undefined && { fill: () => `${colour(name)}22` }),
    points: { show: style === 'sparse', size: 4, fill: () => colour(name) },
  };
}

/** Returns a function that draws the chart from a column of times, and one for each line. Null is a gap. */
export function createChart(
  id: string,
  { format, minTop, lines }: ChartOptions,
): (times: number[], ...columns: (number | null)[][]) => void {
  const holder = byId(id);
  const axis = {
    stroke: () => colour('muted'),
    grid: { stroke: () => colour('line'), width: 1 },
    ticks: { show: false },
  };
  const chart = new uPlot(
    {
      width: holder.clientWidth,
      height: HEIGHT,
      cursor: { y: false, drag: { x: false } },
      legend: {
        markers: { stroke: (_, series) => `var(--${lines[series - 1]?.colour})`, fill: () => 'transparent' },
      },
      scales: {
        x: { range: ({ data: [times] }) => timeRange(times[0], times[times.length - 1]) },
        y: { range: (_, __, most) => [0, most > minTop ? 1.1 * most : minTop] },
      },
      axes: [
        { ...axis, size: 26, space: 70, values: (_, times) => times.map(timeOfDay) },
        { ...axis, size: 62, space: 24, values: (_, marks) => marks.map(format) },
      ],
      series: [
        { label: 'at', value: (_, time: number | null) => (time === null ? '–' : timeOfDay(time)) },
        ...lines.map((line) => seriesOf(line, format)),
      ],
    },
    [[], ...lines.map(() => [])],
    holder,
  );
  function showLatest(): void {
    const { length } = chart.data[0];
    if (typeof chart.cursor.idx !== 'number' && length > 0) chart.setLegend({ idx: length - 1 });
  }
  // uPlot empties the legend after it has drawn, in a microtask.
  (chart.hooks.draw ??= []).push(() => queueMicrotask(showLatest));
  new ResizeObserver(() => chart.setSize({ width: holder.clientWidth, height: HEIGHT })).observe(holder);
  matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => chart.redraw());
  return (times, ...columns) => chart.setData([times, ...columns]);
}
