import uPlot from 'uplot';
import { byId } from './elements.ts';

const HEIGHT = 150;
const colour = (name: string): string =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

/** The time axis spans at least 30 seconds, and ends at the latest point. */
function timeRange(first = Infinity, last = Date.now() / 1000): [number, number] {
  return [Math.min(first, last - 30), last];
}

/** Returns a function that draws the chart from series of times, values and, if `limit` is set, threshold values. */
export function createChart(
  id: string,
  label: string,
  format: (value: number) => string,
  limit?: string,
): (data: number[][]) => void {
  const holder = byId(id);
  const value = (_: uPlot, at: number | null): string => (at === null ? '–' : format(at));
  const axis = {
    stroke: () => colour('muted'),
    grid: { stroke: () => colour('line'), width: 1 },
    ticks: { show: false },
  };
  const clock = (time: number): string => new Date(1000 * time).toLocaleTimeString('en-GB');
  const chart = new uPlot(
    {
      width: holder.clientWidth,
      height: HEIGHT,
      cursor: { y: false, drag: { x: false } },
      scales: {
        x: { range: ({ data: [times] }) => timeRange(times[0], times[times.length - 1]) },
        y: { range: (_, __, most) => [0, limit ? 1 : Math.max(4, 1.1 * (most || 0))] },
      },
      axes: [
        { ...axis, size: 26, space: 90, values: (_, times) => times.map(clock) },
        { ...axis, size: 62, values: (_, marks) => marks.map(format) },
      ],
      series: [
        { label: 'at', value: (_, time: number | null) => (time === null ? '–' : clock(time)) },
        {
          label,
          value,
          width: 2,
          stroke: () => colour('accent'),
          fill: () => `${colour('accent')}22`,
          points: { show: false },
        },
        ...(limit
          ? [{ label: limit, value, dash: [5, 4], stroke: () => colour('bad'), points: { show: false } }]
          : []),
      ],
    },
    limit ? [[], [], []] : [[], []],
    holder,
  );
  new ResizeObserver(() => chart.setSize({ width: holder.clientWidth, height: HEIGHT })).observe(holder);
  return (data) => {
    chart.setData(data as uPlot.AlignedData);
    if (typeof chart.cursor.idx !== 'number' && data[0]?.length) chart.setLegend({ idx: data[0].length - 1 });
  };
}
