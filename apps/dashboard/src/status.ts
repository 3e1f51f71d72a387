// The box at the top, which says what is wrong now.
import type { Problem, Statistics } from '@bellows/telemetry';
import { byId, element, type Tone } from './elements.ts';
import { counted, number } from './format.ts';

const MOST_LISTED = 8;

type Sentence = Pick<Problem, 'severity' | 'message'>;

const toneOf = (sentences: Sentence[]): Tone =>
  sentences.some(({ severity }) => severity === 'error') ? 'bad' : 'warn';

function setStatus(tone: Tone, headline: string, ...details: HTMLElement[]): void {
  const status = byId('status');
  const content = element('div', '', element('strong', tone, headline), ...details);
  // A screen reader announces every change.
  if (status.textContent === content.textContent) return;
  status.dataset.tone = tone;
  status.replaceChildren(content);
  document.title = tone === 'bad' || tone === 'warn' ? `${headline} · Bellows` : 'Bellows';
}

/** The worst problem of each other member of the cluster. */
function elsewhere({ name, members }: Statistics): Sentence[] {
  return (members ?? []).flatMap(({ name: other, role, problems: [worst] = [] }) =>
    worst && other !== name ? [{ ...worst, message: `On ${role} ${other}: ${worst.message}` }] : [],
  );
}

function showCalm({ countsRequests, role, requests, recent }: Statistics): void {
  const say = (tone: Tone, headline: string, detail: string): void =>
    setStatus(tone, headline, element('p', '', detail));
  if (role === 'worker')
    say('good', 'All is well on this worker', 'It takes compression jobs, and serves no requests.');
  else if (!countsRequests)
    say(
      'muted',
      'No known problem on this node',
      'Responses are not counted, since admin.requestMetrics is off.',
    );
  else if (recent.requests > 0)
    say(
      'good',
      'All is well on this node',
      `It sent ${counted(recent.requests, 'response')} in the last minute, with ${counted(recent.serverErrors, 'server error')}.`,
    );
  else
    say(
      'muted',
      requests === 0 ? 'No traffic yet' : 'No traffic in the last minute',
      'This node knows of no problem.',
    );
}

export function showStatus(statistics: Statistics): void {
  const { problems, role } = statistics;
  const others = elsewhere(statistics);
  const all = [...problems, ...others];
  byId('figures').classList.remove('stale');
  if (all.length === 0) return showCalm(statistics);
  const items = all
    .slice(0, MOST_LISTED)
    .map((each) => element('li', toneOf([each]), element('span', '', each.message)));
  if (all.length > MOST_LISTED)
    items.push(element('li', 'muted', `And ${number(all.length - MOST_LISTED)} more.`));
  setStatus(
    toneOf(all),
    problems.length > 0
      ? `${counted(problems.length, 'problem')} on this ${role}${others.length > 0 ? ', and more in the cluster' : ''}`
      : `This ${role} is well, but the cluster has problems`,
    element('ul', '', ...items),
  );
}

/** Says why there are no current statistics, and dims the earlier ones. */
export function showUnavailable(tone: Tone, headline: string, detail: string): void {
  byId('figures').classList.add('stale');
  setStatus(tone, headline, element('p', '', detail));
}
