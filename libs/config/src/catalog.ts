import { z } from 'zod';
import { schema } from './schema.ts';

export interface SchemaNode {
  description?: string;
  default?: unknown;
  properties?: Record<string, SchemaNode>;
}

export interface CatalogEntry {
  /** Such as `cache.size`. */
  key: string;
  /** Such as `BELLOWS_CACHE_SIZE`. */
  variable: string;
  node: SchemaNode;
}

/** The JSON Schema of `bellows.yaml`. */
export const jsonSchema = {
  title: 'Bellows configuration',
  ...z.toJSONSchema(schema, { io: 'input', target: 'draft-7' }),
} as SchemaNode;

function entriesOf(node: SchemaNode, path: string[]): CatalogEntry[] {
  if (node.properties) {
    return Object.entries(node.properties).flatMap(([name, child]) => entriesOf(child, [...path, name]));
  }
  const words = path.join('_').replace(/([a-z])([A-Z])/g, '$1_$2');
  return [{ key: path.join('.'), variable: `BELLOWS_${words.toUpperCase()}`, node }];
}

/** Every setting, flat. */
export const catalog: readonly CatalogEntry[] = entriesOf(jsonSchema, []);

/** The names allowed directly inside the section at `path`. */
export function namesIn(path: readonly string[]): string[] {
  const node = path.reduce<SchemaNode | undefined>((parent, name) => parent?.properties?.[name], jsonSchema);
  return Object.keys(node?.properties ?? {});
}
