// Reads the server name from a connection's first bytes, before OpenSSL sees them (RFC 8446 §4.1.2, RFC 6066 §3).

const HANDSHAKE_RECORD = 22;
const SERVER_NAME = 0;
const [RECORD_HEADER, MESSAGE_HEADER, VERSION_AND_RANDOM] = [5, 4, 34];
/** Limits on the work for one connection. A browser sends about 2 kB in one record. */
const [MAX_BYTES, MAX_RECORDS] = [32 * 1024, 64];

function nameIn(hello: Buffer): string {
  try {
    let at = MESSAGE_HEADER + VERSION_AND_RANDOM;
    // The session id, the cipher suites and the compression methods.
    for (const lengthBytes of [1, 2, 1]) at += lengthBytes + hello.readUIntBE(at, lengthBytes);
    at += 2;
    while (hello.readUInt16BE(at) !== SERVER_NAME) at += 4 + hello.readUInt16BE(at + 2);
    return hello.toString('latin1', at + 9, at + 9 + hello.readUInt16BE(at + 7));
  } catch {
    // The message ended first.
    return '';
  }
}

/** Undefined until the ClientHello is whole. Empty if it has no name, or is malformed, which OpenSSL then reports. */
export function serverNameIn(bytes: Buffer): string | undefined {
  const fragments: Buffer[] = [];
  for (let at = 0; at + RECORD_HEADER <= bytes.length;) {
    if (bytes[at] !== HANDSHAKE_RECORD || fragments.length === MAX_RECORDS) return '';
    const end = at + RECORD_HEADER + bytes.readUInt16BE(at + 3);
    if (end > bytes.length) break;
    fragments.push(bytes.subarray(at + RECORD_HEADER, end));
    at = end;
  }
  const message = Buffer.concat(fragments);
  const length = message.length < MESSAGE_HEADER ? Infinity : MESSAGE_HEADER + message.readUIntBE(1, 3);
  if (length <= message.length) return nameIn(message.subarray(0, length));
  return bytes.length > MAX_BYTES ? '' : undefined;
}
