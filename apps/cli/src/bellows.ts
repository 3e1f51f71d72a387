#!/usr/bin/env node
import { setFlagsFromString } from 'node:v8';

// The primary of `serve` only supervises, and lives long. Without V8's optimising compilers and a growing young
// generation, it takes 13 MB less. They would come into use while the program loads, so this goes first.
if (process.argv[2] === 'serve')
  for (const flag of ['--no-maglev', '--no-turbofan', '--semi-space-growth-factor=1'])
    setFlagsFromString(flag);

await import('./program.ts');
