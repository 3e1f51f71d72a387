/** Gives an object a property of its own, and returns the function that puts back what it had. */
export function override(target: object, name: string, value: unknown): () => void {
  const earlier = Object.getOwnPropertyDescriptor(target, name);
  Object.defineProperty(target, name, { value, writable: true, configurable: true });
  return () =>
    void (earlier ? Object.defineProperty(target, name, earlier) : Reflect.deleteProperty(target, name));
}
