import type { Statistics } from '@bellows/telemetry';
import 'uplot/dist/uPlot.min.css';
import { byId } from './elements.ts';
import './style.css';
import { show } from './view.ts';

const REFRESH = 2000;
const NOTICE_TIME = 5000;

let noticeTimer: number | undefined;

function notify(text: string): void {
  const notice = Object.assign(byId('notice'), { textContent: text, hidden: false });
  clearTimeout(noticeTimer);
  noticeTimer = window.setTimeout(() => (notice.hidden = true), NOTICE_TIME);
}

/** Calls the admin API. On failure, it shows a notice and returns undefined. */
async function call<T>(name: string, method: string): Promise<T | undefined> {
  const token = sessionStorage.getItem('token');
  try {
    const response = await fetch(`api/${name}`, {
      method,
      headers: token === null ? {} : { authorization: `Bearer ${token}` },
    });
    const answer = (await response.json()) as T & { error?: string };
    byId('login').hidden = response.status !== 401;
    if (response.ok) return answer;
    if (response.status !== 401) notify(`Refused: ${answer.error}.`);
    else if (token !== null) notify('That token is not valid.');
  } catch {
    notify('Bellows is not responding. The figures below are the last received.');
  }
  return undefined;
}

async function refresh(): Promise<void> {
  const statistics = await call<Statistics>('stats', 'GET');
  if (statistics) show(statistics);
}

function onClick(
  name: string,
  describe: (result: Record<string, number>) => string,
  question?: string,
): void {
  async function act(): Promise<void> {
    const result = await call<Record<string, number>>(name, 'POST');
    if (result) notify(describe(result));
    await refresh();
  }
  byId(name).addEventListener('click', () => void ((question === undefined || confirm(question)) && act()));
}

onClick('warm', ({ files }) => `Queued ${files} files.`);
onClick(
  'purge',
  ({ removed }) => `Removed ${removed} entries.`,
  "Remove every stored variant from this node, and from the cluster's Redis?",
);
onClick('reset', () => 'The statistics are reset. Prometheus counters are unchanged.');
byId('login').addEventListener('submit', (event) => {
  event.preventDefault();
  sessionStorage.setItem('token', byId<HTMLInputElement>('token').value);
  void refresh();
});

const poll = (): void => void refresh().then(() => setTimeout(poll, REFRESH));
poll();
