// What SCGI and uwsgi share. A connection carries one request: its variables and its body, and then the response.
import type { Config, UpstreamAddress } from '@bellows/config';
import { decodeBytes, withoutQuery } from '@bellows/http';
import type { Call, ResponseHandler, UpstreamClient, UpstreamRequest } from '../client.ts';
import { createConnector } from '../connector.ts';
import type { Lease } from '../http1/call.ts';
import { ConnectionPool } from '../http1/pool.ts';
import { lengthOf } from '../upload.ts';
import { CgiCall, type EncodedVariables } from './call.ts';

/** For a health check. These are what a WSGI application needs. */
function minimalVariables(
  { method, target }: UpstreamRequest,
  { host, hostname, port }: URL,
): Map<string, string> {
  const path = withoutQuery(target);
  return new Map(
    Object.entries({
      REQUEST_METHOD: method,
      REQUEST_URI: target,
      SCRIPT_NAME: '',
      PATH_INFO: decodeBytes(path),
      QUERY_STRING: target.slice(path.length + 1),
      SERVER_PROTOCOL: 'HTTP/1.1',
      SERVER_NAME: hostname,
      SERVER_PORT: port || '80',
      HTTP_HOST: host,
    }),
  );
}

export abstract class CgiClient implements UpstreamClient {
  readonly #url: URL;
  readonly #lease: Lease;

  constructor(address: UpstreamAddress, settings: Config['proxy']) {
    this.#url = new URL(address.origin);
    this.#lease = {
      pool: new ConnectionPool(createConnector(address, settings, undefined), settings.connections),
      isBound: () => false,
      onHead() {},
      release: (_, connection) => connection.close(),
    };
  }

  /** Throws an `HttpError` for variables that the protocol cannot carry. */
  protected abstract encode(variables: ReadonlyMap<string, string>): EncodedVariables;

  close(): void {
    this.#lease.pool.close();
  }

  isBoundTo(): boolean {
    return false;
  }

  /** A body that is a stream needs a `content-length`. */
  send(request: UpstreamRequest, handler: ResponseHandler): Call {
    const { body, headers, upgrade } = request;
    const variables = new Map(request.variables ?? minimalVariables(request, this.#url));
    const length = lengthOf(request) ?? 0;
    if (body || headers['content-length'] !== undefined) variables.set('CONTENT_LENGTH', String(length));
    else variables.delete('CONTENT_LENGTH');
    if (upgrade !== undefined) variables.set('HTTP_UPGRADE', upgrade).set('HTTP_CONNECTION', 'Upgrade');
    return new CgiCall(request, { ...this.encode(variables), length }, handler, this.#lease);
  }
}
