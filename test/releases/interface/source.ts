import { readFileSync } from 'node:fs';
import { join } from 'node:path';

/** A module of one version, by its path in that version's checkout. */
export const importFrom = ({ checkout }, path) => import(join(checkout, path));

export const jsonFrom = ({ checkout }, path) => JSON.parse(readFileSync(join(checkout, path), 'utf8'));
