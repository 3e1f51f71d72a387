// Writes the JSON Schema, and the tables in docs/ that come from the code. `--check` only compares.
import { readFileSync, writeFileSync } from 'node:fs';
import { DIRECTIVES, HONOURED_PARAMETERS, IDLE_PARAMETERS } from '@bellows/apache';
import { catalog, entriesOf, jsonSchema, SHORT_VARIABLES } from '@bellows/config';
import { RESULTS } from '@bellows/queue';
import { CACHE_RESULTS, METRIC_DEFINITIONS, NOT_STORED, OUTCOMES } from '@bellows/telemetry';
import { compile } from 'json-schema-to-typescript';
import { format, resolveConfig } from 'prettier';

const code = (text: string): string => `\`${text}\``;
const table = (head: string[], rows: string[][]): string =>
  [head, head.map(() => '---'), ...rows].map((row) => `| ${row.join(' | ')} |`).join('\n');
const glossary = (head: string[], terms: Record<string, string>): string =>
  table(
    head,
    Object.entries(terms).map(([term, meaning]) => [code(term), meaning]),
  );

function settingsTables(): string {
  const sections = new Map<string, string[][]>();
  // A rule or a route repeats settings that are listed elsewhere, with the same words.
  const listed = new Set(catalog.map(({ node }) => node.description));
  const withItems = (entries: typeof catalog): typeof catalog =>
    entries.flatMap((entry) => {
      const items = entry.node.items?.properties ? entriesOf(entry.node.items, [`${entry.key}[]`]) : [];
      return [entry, ...withItems(items.filter(({ node }) => !listed.has(node.description)))];
    });
  for (const { key, node } of withItems(catalog)) {
    const section = key.includes('.') ? key.slice(0, key.indexOf('.')) : 'Top level';
    const fallback = typeof node.default === 'string' ? node.default : JSON.stringify(node.default);
    const row = [code(key), node.default === undefined ? '' : code(fallback), node.description ?? ''];
    sections.set(section, [...(sections.get(section) ?? []), row]);
  }
  return [...sections]
    .map(([name, rows]) => `### ${name}\n\n${table(['setting', 'default', 'meaning'], rows)}`)
    .join('\n\n');
}

const BLOCKS: Record<string, string> = {
  settings: settingsTables(),
  variables: table(
    ['variable', 'setting'],
    Object.entries(SHORT_VARIABLES).map((pair) => pair.map(code)),
  ),
  metrics: table(
    ['metric', 'labels', 'meaning'],
    METRIC_DEFINITIONS.map(({ name, labelNames, help }) => [
      code(name),
      labelNames.map(code).join(', '),
      help,
    ]),
  ),
  directives: `<!-- prettier-ignore -->\n${table(
    ['directive', 'status', 'note'],
    DIRECTIVES.map(({ names, status, note }) => [
      names.split(' ').map(code).join(', '),
      status ?? 'honoured',
      note,
    ]),
  )}`,
  parameters: `Honoured: ${HONOURED_PARAMETERS.map(code).join(', ')}.\n\n<!-- prettier-ignore -->\n${table(
    ['parameter', 'why it has no effect'],
    IDLE_PARAMETERS.map(([names, reason]) => [names.split(' ').map(code).join(', '), reason]),
  )}`,
  outcomes: glossary(['outcome', 'meaning'], OUTCOMES),
  cacheResults: glossary(['result', 'meaning'], CACHE_RESULTS),
  notStored: glossary(['reason', 'meaning'], NOT_STORED),
  results: glossary(['result', 'meaning'], RESULTS),
};

function withBlocks(path: string): string {
  return readFileSync(path, 'utf8').replace(
    /(<!-- generated: (\w+) -->)[^]*?(<!-- end -->)/g,
    (_, open: string, name: string, close: string) => `${open}\n\n${BLOCKS[name]}\n\n${close}`,
  );
}

/** The items of `rules` and `sites` repeat most other settings, and are left open to keep the types short. */
function settingsTypes(): Promise<string> {
  const { rules, sites, ...others } = jsonSchema.properties ?? {};
  const open = (node: typeof rules): object => ({ ...node, items: { type: 'object' } });
  const schema = {
    ...jsonSchema,
    title: 'Settings',
    properties: { ...others, rules: open(rules), sites: open(sites) },
  };
  const bannerComment =
    '/* eslint-disable @typescript-eslint/no-redundant-type-constituents -- the literals are hints */\n' +
    '// The settings as a program passes them. `npm run generate` writes this file from the schema.';
  return compile(schema as object, 'Settings', { bannerComment, format: false }).then((types) =>
    types.replace(/\/\*\*\n\s*\* (.*)\n\s*\*\//g, '/** $1 */'),
  );
}

const files = {
  'libs/adapters/src/options/settings.ts': await settingsTypes(),
  'bellows.schema.json': JSON.stringify(jsonSchema),
  'docs/settings.md': withBlocks('docs/settings.md'),
  'docs/apache.md': withBlocks('docs/apache.md'),
  'docs/monitoring.md': withBlocks('docs/monitoring.md'),
};
for (const [filepath, content] of Object.entries(files)) {
  const formatted = await format(content, { ...(await resolveConfig(filepath)), filepath });
  if (!process.argv.includes('--check')) {
    writeFileSync(filepath, formatted);
  } else if (readFileSync(filepath, 'utf8') !== formatted) {
    console.error(`${filepath} is out of date. Run: npm run generate`);
    process.exitCode = 1;
  }
}
