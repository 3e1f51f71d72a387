// Each setting with its types, choices, range and default, and each variable with the values that it takes.
import { ranged } from './compare.ts';
import { importFrom } from './source.ts';

/** Values to offer a variable, by the types of its setting. The schema has no bounds for sizes and times. */
const PROBES = {
  string: ['text'],
  boolean: ['off'],
  integer: ['1'],
  'array,string': ['a,b'],
  'string,integer': ['0', '1ms', '24d', '1kB', '1.5 GiB'],
};

const alternativesOf = (node) => node.anyOf?.flatMap(alternativesOf) ?? [node];

function valuesOf({ type = 'any', enum: choices, minimum, maximum, maxItems }) {
  if (choices) return choices.map((choice) => JSON.stringify(choice));
  return [type].flat().map((each) => {
    if (each === 'array') return maxItems === undefined ? each : ranged(each, 0, maxItems);
    return each === 'integer' || each === 'number' ? ranged(each, minimum, maximum) : each;
  });
}

function addSetting(settings, name, node, facts) {
  if ('default' in node) facts.push(`default ${JSON.stringify(node.default)}`);
  settings[name] = [...(settings[name] ?? []), ...alternativesOf(node).flatMap(valuesOf), ...facts];
  for (const each of alternativesOf(node)) {
    addMembers(settings, `${name}.`, each);
    if (each.items) addSetting(settings, `${name}[]`, each.items, []);
    if (each.additionalProperties) addSetting(settings, `${name}.*`, each.additionalProperties, []);
  }
}

function addMembers(settings, prefix, { properties = {}, required = [] }) {
  for (const [key, member] of Object.entries(properties))
    addSetting(settings, prefix + key, member, required.includes(key) ? [] : ['optional']);
}

export async function describeSettings(version) {
  const settings = {};
  addMembers(settings, '', (await importFrom(version, 'libs/config/src/catalog.ts')).jsonSchema);
  return settings;
}

export async function describeVariables(version) {
  const [{ catalog }, { readEnvironment, SHORT_VARIABLES }, { loadConfig }, { UserError }] =
    await Promise.all(
      ['catalog', 'environment', 'load', 'user-error'].map((name) =>
        importFrom(version, `libs/config/src/${name}.ts`),
      ),
    );
  const errorWith = (env) => {
    try {
      return void loadConfig({ env });
    } catch (error) {
      if (error instanceof UserError) return error.message;
      throw error;
    }
  };
  const variables = {
    BELLOWS_CONFIG: errorWith({ BELLOWS_CONFIG: 'absent.yaml' })?.includes('absent.yaml')
      ? ['names the file']
      : [],
  };
  for (const name of [...Object.keys(SHORT_VARIABLES), ...catalog.map(({ variable }) => variable)]) {
    const { key } = readEnvironment({ [name]: '1' }).overrides[0];
    const { node } = catalog.find((entry) => entry.key === key);
    const values = alternativesOf(node).flatMap((each) => each.enum?.map(String) ?? PROBES[each.type] ?? []);
    const taken = values.filter((value) => !errorWith({ [name]: value }));
    variables[name] = [`sets ${key}`, ...taken.map((value) => `takes ${value}`)];
  }
  return variables;
}
