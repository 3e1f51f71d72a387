import type { Trace, TraceTopic } from '@bellows/http';

/** For each topic, what the phases said about their decisions, in order. */
export type Steps = Partial<Record<TraceTopic, string[]>>;

const MAX_LINES = 1000;

export function recordSteps(): [Steps, Trace] {
  const steps: Steps = {};
  const trace: Trace = (topic, text) => {
    const lines = (steps[topic] ??= []);
    // A path is often looked up twice. A rewrite that runs twice is worth seeing.
    if (topic !== 'rewrites' && lines.includes(text)) return;
    if (lines.length < MAX_LINES) lines.push(text);
    else lines[MAX_LINES] = 'Further steps are left out.';
  };
  return [steps, trace];
}
