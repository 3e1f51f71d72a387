// The body of an entry that describes others: a JSON object with the `version` of its format.

export function toJsonRecord(version: number, fields: object): Buffer {
  return Buffer.from(JSON.stringify({ version, ...fields }));
}

/** Undefined for a record of another version, which is then a miss. The entry's checksum has vouched for the rest. */
export function parseJsonRecord<Fields extends object>(version: number, bytes: Buffer): Fields | undefined {
  try {
    const fields = JSON.parse(bytes.toString()) as Fields & { version: unknown };
    return fields.version === version ? fields : undefined;
  } catch {
    return undefined;
  }
}
