import { errorMessage } from '@bellows/files';
import { formatLines } from '@bellows/http';
import { UpstreamError, type ResponseHandler, type UpstreamRequest } from '../client.ts';
import { Http1Call, type Lease } from '../http1/call.ts';
import { CgiOutput } from './output.ts';

const NO_BYTES: Buffer = Buffer.alloc(0);
/** uWSGI repeats `SERVER_PROTOCOL` in its status line, even if that is HTTP/2.0. */
const HTTP_VERSION = /^HTTP\/\d(?:\.\d)? /;
const VERSION_LENGTH = 'HTTP/1.1 '.length;

export interface EncodedVariables {
  /** It has one byte in each character. */
  readonly text: string;
  /** A likely cause, should the server close the connection without a response. */
  readonly hint?: string | undefined;
}

/**
 * One request over SCGI or uwsgi. Servers of both answer with an HTTP response or with a script's output. The start
 * of either is turned into HTTP/1.1, whose rules for framing, early responses and tunnels then apply.
 */
export class CgiCall extends Http1Call {
  readonly #output: CgiOutput;
  readonly #hint: string | undefined;
  #state: 'start' | 'cgi-head' | 'http' = 'start';
  #start = NO_BYTES;

  constructor(
    request: UpstreamRequest,
    head: EncodedVariables & { readonly length: number },
    handler: ResponseHandler,
    lease: Lease,
  ) {
    super(request, head, handler, lease);
    this.#output = new CgiOutput(request.method);
    this.#hint = head.hint;
  }

  override onBytes(data: Buffer): void {
    let translated: Buffer | undefined = data;
    try {
      if (this.#state === 'start') translated = this.#readStart(data);
      else if (this.#state === 'cgi-head') translated = this.#readCgiHead(data);
    } catch (error) {
      return super.onFailure(new UpstreamError('broken', errorMessage(error)));
    }
    if (translated) super.onBytes(translated);
  }

  override onEof(): void {
    if (this.#state !== 'start') return super.onEof();
    this.onFailure(new UpstreamError('broken', 'the connection closed without a response'));
  }

  override onFailure(error: UpstreamError): void {
    const hint = this.#state === 'start' && error.kind === 'broken' ? this.#hint : undefined;
    super.onFailure(hint === undefined ? error : new UpstreamError('broken', `${error.message}. ${hint}`));
  }

  #readStart(data: Buffer): Buffer | undefined {
    const bytes = this.#start.length === 0 ? data : Buffer.concat([this.#start, data]);
    const text = bytes.toString('latin1', 0, VERSION_LENGTH);
    const isUndecided = text.length < VERSION_LENGTH && 'HTTP/'.startsWith(text.slice(0, 5));
    this.#start = isUndecided ? bytes : NO_BYTES;
    if (isUndecided) return undefined;
    const version = HTTP_VERSION.exec(text)?.[0];
    this.#state = version === undefined ? 'cgi-head' : 'http';
    if (version === undefined) return this.#readCgiHead(bytes);
    return version === 'HTTP/1.1 ' ? bytes : withStart('HTTP/1.1 ', bytes.subarray(version.length));
  }

  #readCgiHead(data: Buffer): Buffer | undefined {
    const body = this.#output.push(data);
    const { head } = this.#output;
    if (!head) return undefined;
    this.#state = 'http';
    return withStart(`HTTP/1.1 ${head.status} ${head.reason}\r\n${formatLines(head.lines)}`, body);
  }
}

const withStart = (text: string, rest = NO_BYTES): Buffer =>
  Buffer.concat([Buffer.from(text, 'latin1'), rest]);
