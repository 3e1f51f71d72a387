// `npm run differential [-- CASES [SEED]]`. Exits with 1 on any difference that docs/proxy.md does not list.
import { runDifferential } from './run.ts';

const [count = 50_000, seed = 1] = process.argv.slice(2).map(Number);
const onBatch = ({ compared }) => process.stderr.write(`${compared} exchanges agree\r`);
const { compared, used, problems } = await runDifferential({ seed, count, onBatch });
console.log(`${compared} exchanges agree. The changes, by how many exchanges each applied to:`);
console.table(used);
console.log(problems.length === 0 ? 'No other differences.' : problems.join('\n\n'));
process.exit(Number(problems.length > 0));
