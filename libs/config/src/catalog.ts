import * as z from 'zod/mini';
import { metadata } from './fields.ts';
import { schema } from './schema.ts';

export interface SchemaNode {
  description?: string;
  default?: unknown;
  format?: string;
  items?: SchemaNode;
  anyOf?: SchemaNode[];
  additionalProperties?: SchemaNode | boolean;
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
  ...z.toJSONSchema(schema, { io: 'input', target: 'draft-7', metadata }),
} as SchemaNode;

export function entriesOf(node: SchemaNode, path: string[]): CatalogEntry[] {
  if (node.properties) {
    return Object.entries(node.properties).flatMap(([name, child]) => entriesOf(child, [...path, name]));
  }
  const words = path.join('_').replace(/([a-z])([A-Z])/g, '$1_$2');
  return [{ key: path.join('.'), variable: `BELLOWS_${words.toUpperCase()}`, node }];
}

/** Every setting, flat. */
export const catalog: readonly CatalogEntry[] = entriesOf(jsonSchema, []);

export function childOf(node: SchemaNode | undefined, name: string): SchemaNode | undefined {
  const { properties = {}, items, additionalProperties: other } = node ?? {};
  if (Object.hasOwn(properties, name)) return properties[name];
  return items ?? (typeof other === 'object' ? other : undefined);
}

export function nodeAt(path: readonly string[]): SchemaNode | undefined {
  return path.reduce(childOf, jsonSchema);
}

/** The names allowed directly inside the section at `path`. */
export function namesIn(path: readonly string[]): string[] {
  return Object.keys(nodeAt(path)?.properties ?? {});
}
