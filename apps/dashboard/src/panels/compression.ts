import type { PathTotal, Statistics } from '@bellows/telemetry';
import { createChart } from '../chart.ts';
import { ranked, share, showBars, showFigure, showPanel, showTable, showTally } from '../elements.ts';
import { bytes, counted, number, percent } from '../format.ts';

const CODINGS: Record<string, string> = {
  identity: 'not compressed',
  dcb: 'dcb (br with a dictionary)',
  dcz: 'dcz (zstd with a dictionary)',
};

const drawSaved = createChart('chart-saved', {
  format: bytes,
  minTop: 4,
  lines: [{ label: 'saved', colour: 'accent' }],
});

function showFigures({ sourceBytes, sentBytes, hitRatio }: Statistics): void {
  const saved = Math.max(0, sourceBytes - sentBytes);
  showFigure(
    'saved',
    bytes(saved),
    sourceBytes > 0
      ? `${percent(saved / sourceBytes)} of ${bytes(sourceBytes)} before compression`
      : 'Nothing sent yet',
  );
  if (hitRatio === null) showFigure('hits', '–', 'Nothing to compress yet');
  else showFigure('hits', percent(hitRatio), 'of compressible responses used a stored copy');
}

/** Only a stored delta has an ordinary variant to be compared with. */
function showDictionaries({ dictionaries: { requests, sourceBytes, sentBytes }, deltas }: Statistics): void {
  for (const id of ['dictionaries', 'deltas']) showPanel(id, requests > 0);
  showFigure(
    'dictionaries',
    bytes(Math.max(0, sourceBytes - sentBytes)),
    `${bytes(sourceBytes)} went out as ${bytes(sentBytes)}, in ${counted(requests, 'response')}.`,
  );
  const unmeasured = requests - deltas.requests;
  const sentences = [
    deltas.requests > 0 && `In ${counted(deltas.requests, 'response')} compressed ahead of time.`,
    unmeasured > 0 && `Not measured for ${counted(unmeasured, 'response')} compressed at request time.`,
  ];
  showFigure(
    'deltas',
    deltas.requests > 0 ? bytes(deltas.savedBytes) : '–',
    sentences.filter(Boolean).join(' '),
  );
}

export function showCompression(statistics: Statistics): void {
  const { codings, declined, requests, savers, misses, history } = statistics;
  showFigures(statistics);
  showDictionaries(statistics);
  showBars(
    'codings',
    ranked(codings).map(([coding, count]) => share(CODINGS[coding] ?? coding, count, requests)),
    'No requests yet.',
  );
  showTally('declined', declined.slice(0, 4), requests, 'No content has been left uncompressed.');
  const rows = (paths: PathTotal[]): string[][] =>
    paths.map((total) => [total.path, total.detail, number(total.requests), bytes(total.bytes)]);
  showTable(
    'savers',
    ['path', 'encoding', 'requests', 'saved'],
    rows(savers),
    'Nothing has been compressed yet.',
  );
  showTable(
    'misses',
    ['path', 'reason', 'requests', 'sent'],
    rows(misses),
    'Nothing compressible has been sent uncompressed.',
  );
  drawSaved(
    history.map(({ time }) => time),
    history.map(({ savedBytes }) => savedBytes),
  );
}
