import type { Statistics } from '@bellows/telemetry';
import 'uplot/dist/uPlot.min.css';
import { byId } from './elements.ts';
import { moment } from './format.ts';
import { showUnavailable } from './status.ts';
import './style.css';
import { show } from './view.ts';

const REFRESH = 2000;
const NOTICE_TIME = 5000;
/** A stopped process still accepts connections, and never answers. */
const ANSWER_TIME = 5000;

let noticeTimer: number | undefined;
let answeredAt: Date | undefined;

function notify(text: string): void {
  const notice = Object.assign(byId('notice'), { textContent: text, hidden: false });
  clearTimeout(noticeTimer);
  noticeTimer = window.setTimeout(() => (notice.hidden = true), NOTICE_TIME);
}

/** A status of 0 means that there was no answer. */
type Answer<T> = { result: T } | { status: number; error: string };

async function call<T>(name: string, init: RequestInit): Promise<Answer<T>> {
  const token = sessionStorage.getItem('token');
  try {
    const response = await fetch(`api/${name}`, {
      ...init,
      headers: token === null ? {} : { authorization: `Bearer ${token}` },
    });
    const result = (await response.json()) as T & { error: string };
    byId('login').hidden = response.status !== 401;
    return response.ok ? { result } : { status: response.status, error: result.error };
  } catch {
    return { status: 0, error: 'Bellows does not answer' };
  }
}

async function refresh(): Promise<void> {
  const answer = await call<Statistics>('stats', { signal: AbortSignal.timeout(ANSWER_TIME) });
  if ('result' in answer) {
    answeredAt = new Date();
    return show(answer.result);
  }
  const earlier = answeredAt ? ` The figures below are from ${moment(answeredAt)}.` : '';
  if (answer.status === 0)
    showUnavailable('bad', 'This node does not answer', `It has stopped, or cannot be reached.${earlier}`);
  else if (answer.status !== 401)
    showUnavailable('bad', 'This node gives no statistics', `It says: ${answer.error}.${earlier}`);
  else if (sessionStorage.getItem('token') === null)
    showUnavailable('muted', 'The admin token is needed', `It is the setting admin.token.${earlier}`);
  else showUnavailable('warn', 'That token is not valid', `Enter the setting admin.token.${earlier}`);
}

function onClick(
  name: string,
  describe: (result: Record<string, number>) => string,
  question?: string,
): void {
  async function act(): Promise<void> {
    const answer = await call<Record<string, number>>(name, { method: 'POST' });
    notify('result' in answer ? describe(answer.result) : `That failed: ${answer.error}.`);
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

const poll = (): void => void refresh().finally(() => setTimeout(poll, REFRESH));
poll();
