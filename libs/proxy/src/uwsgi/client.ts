import { HttpError } from '@bellows/http';
import type { EncodedVariables } from '../cgi/call.ts';
import { CgiClient } from '../cgi/client.ts';

const MAX_BLOCK = 0xffff;
/** uWSGI's default `buffer-size`. It closes the connection at a larger block. */
const USUAL_BLOCK = 4096;
/** Both modifiers are 0, which names WSGI. uWSGI's `route` can pass a request to another plugin. */
const MODIFIER = '\0';

const lengthOf = ({ length }: string): string => String.fromCharCode(length & 0xff, length >> 8);

/** Speaks uwsgi to one upstream. The variables are a block of strings, each after its little-endian length. */
export class UwsgiClient extends CgiClient {
  protected encode(variables: ReadonlyMap<string, string>): EncodedVariables {
    let block = '';
    for (const [name, value] of variables) block += lengthOf(name) + name + lengthOf(value) + value;
    const { length } = block;
    if (length > MAX_BLOCK)
      throw new HttpError(431, 'the URL and headers are over the 64 KiB that uwsgi allows');
    return {
      text: MODIFIER + lengthOf(block) + MODIFIER + block,
      hint:
        length > USUAL_BLOCK ? `The variables took ${length} bytes: check uWSGI's buffer-size` : undefined,
    };
  }
}
