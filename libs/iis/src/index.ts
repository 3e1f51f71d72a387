// Reads IIS's configuration files into Bellows' settings.
export { readIisFile } from './translate.ts';
