// `npm run faults [-- RESPONSES [SEED]]`. Exits with 1 on any problem.
import { runFaults } from './run.ts';

/** Long enough for new processes to reach their full speed. */
const PAUSE = 10_000;
const [responses = 1_000_000, seed = 1] = process.argv.slice(2).map(Number);
const onRound = ({ verified, hits, purges, excused, brokenOff, faults, memory, byProcess, descriptors }) =>
  console.log(
    `${faults} faults: ${verified} verified (${hits} cache hits, ${purges} purges), ${excused - brokenOff} lost with their process or upstream, ${brokenOff} with their file; ${memory.at(-1)} MB (${byProcess.join(' + ')}), ${descriptors.at(-1)} descriptors`,
  );
const { problems, memory, descriptors, byKind } = await runFaults({ seed, responses, pause: PAUSE, onRound });

/** The peak of the last third against the peak before it. */
function growth(values) {
  const third = Math.floor(values.length / 3);
  return third === 0 ? 1 : Math.max(...values.slice(-third)) / Math.max(...values.slice(0, -third));
}
for (const [name, values] of Object.entries({ memory, descriptors }))
  if (growth(values) > 1.15) problems.push(`${name} grew: ${values.join(' ')}`);
console.log(byKind);
console.log(problems.length === 0 ? 'No problems.' : problems.join('\n'));
process.exit(Number(problems.length > 0));
