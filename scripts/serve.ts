// `npm start`: serves the folder given, or else the example site.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';

// npm starts scripts in the checkout; paths should mean what they meant where the command was typed.
process.chdir(process.env.INIT_CWD ?? '.');

const given = process.argv.slice(2);
const configured =
  given.some((argument) => argument.startsWith('--config')) ||
  process.env.BELLOWS_CONFIG !== undefined ||
  existsSync('bellows.yaml');
if (!configured) process.env.BELLOWS_ROOT ??= resolve(import.meta.dirname, '../example');

process.argv.splice(2, 0, 'serve');
await import(new URL('../dist/bellows.js', import.meta.url).href);
