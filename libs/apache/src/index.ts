// Reads Apache's configuration files into Bellows' settings.
export { isApacheFile } from './detect.ts';
export { HONOURED_PARAMETERS, IDLE_PARAMETERS } from './directives/proxy-parameters.ts';
export { DIRECTIVES } from './directives/table.ts';
export { loadApacheReader } from './load-reader.ts';
export { loadLocalRules } from './local-rules.ts';
