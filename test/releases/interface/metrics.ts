// Each metric that a node exposes, with its type, labels and buckets, and the documented values of its labels.
import { importFrom } from './source.ts';

export async function describeMetrics(version, exposition) {
  const { METRIC_DEFINITIONS, metrics } = await importFrom(version, 'libs/telemetry/src/metrics.ts');
  const definitions = METRIC_DEFINITIONS ?? Object.values(metrics);
  const described = {
    'values of the label outcome': Object.keys(
      (await importFrom(version, 'libs/telemetry/src/outcomes.ts')).OUTCOMES,
    ),
    'values of the label result': Object.keys((await importFrom(version, 'libs/queue/src/job.ts')).RESULTS),
  };
  for (const [, name, type] of exposition.matchAll(/^# TYPE (\S+) (\S+)$/gm)) {
    const { labelNames, known = [] } = definitions.find((each) => each.name === name);
    const bounds = exposition.matchAll(new RegExp(`^${name}_bucket\\{.*?(le="[^"]+")`, 'gm'));
    described[`metric ${name}`] = [
      type,
      ...labelNames.map((label) => `label ${label}`),
      ...known.map((value) => `${labelNames[0]}="${value}"`),
      ...new Set([...bounds].map(([, bound]) => bound)),
    ];
  }
  return described;
}
