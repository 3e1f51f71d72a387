/** In a tunnel that carries HTTP, a client could send requests that no rule would see. */
const CARRIES_HTTP = /^(h2c?|https?|tls|spdy)(?:[/-]|$)/i;

/** Filters an `Upgrade` header to the protocols that may be tunnelled. Returns undefined if there are none. */
export function tunnelledProtocols(field: string | undefined): string | undefined {
  const offered = field?.split(',') ?? [];
  const allowed = offered.filter((protocol) => !CARRIES_HTTP.test(protocol.trim()));
  return allowed.join(',').trim() || undefined;
}
