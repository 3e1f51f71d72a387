/** In a tunnel that carries HTTP, a client could send requests that no rule would see. */
const CARRIES_HTTP = /^(h2c?|https?|tls|spdy)(?:[/-]|$)/i;

/** Those of the protocols in an `Upgrade` header that may be tunnelled, if any may. */
export function tunnelledProtocols(field: string | undefined): string | undefined {
  const offered = field?.split(',') ?? [];
  const allowed = offered.filter((protocol) => !CARRIES_HTTP.test(protocol.trim()));
  return allowed.join(',').trim() || undefined;
}
