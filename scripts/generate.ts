// Writes the JSON Schema, and the tables in docs/ that come from the code. `--check` only compares.
import { readFileSync, writeFileSync } from 'node:fs';
import { DIRECTIVES } from '@bellows/apache';
import { catalog, entriesOf, jsonSchema, SHORT_VARIABLES } from '@bellows/config';
import { RESULTS } from '@bellows/queue';
import { METRIC_DEFINITIONS, OUTCOMES } from '@bellows/telemetry';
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
  outcomes: glossary(['outcome', 'meaning'], OUTCOMES),
  results: glossary(['result', 'meaning'], RESULTS),
};

function withBlocks(path: string): string {
  return readFileSync(path, 'utf8').replace(
    /(<!-- generated: (\w+) -->)[^]*?(<!-- end -->)/g,
    (_, open: string, name: string, close: string) => `${open}\n\n${BLOCKS[name]}\n\n${close}`,
  );
}

const files = {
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
