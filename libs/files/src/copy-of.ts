/** A copy that owns its memory. A slice, or a Buffer from Node's pool, would keep a larger allocation alive. */
export function copyOf(bytes: Buffer): Buffer<ArrayBuffer> {
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  bytes.copy(copy);
  return copy;
}
