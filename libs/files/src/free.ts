/**
 * Frees the memory behind these views at once, which no other view may share. V8 would wait until the thread holds
 * 64 MB of dead buffers. It does nothing on Node 20.
 */
export function free(...views: (Uint8Array | undefined)[]): void {
  for (const buffer of new Set(views.map((view) => view?.buffer)))
    (buffer as { transfer?(length: number): unknown } | undefined)?.transfer?.(0);
}
