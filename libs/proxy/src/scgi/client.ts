import { HttpError } from '@bellows/http';
import type { EncodedVariables } from '../cgi/call.ts';
import { CgiClient } from '../cgi/client.ts';

/** Speaks SCGI to one upstream. The variables are a netstring of names and values, each ended by a NUL. */
export class ScgiClient extends CgiClient {
  protected encode(variables: ReadonlyMap<string, string>): EncodedVariables {
    // The length comes first, even where it is 0, and no name may repeat.
    let pairs = ['CONTENT_LENGTH', variables.get('CONTENT_LENGTH') ?? '0', 'SCGI', '1', ''].join('\0');
    for (const [name, value] of variables) {
      if (name.includes('\0') || value.includes('\0'))
        throw new HttpError(400, 'a variable holds a NUL, which SCGI cannot carry');
      if (name !== 'CONTENT_LENGTH' && name !== 'SCGI') pairs += `${name}\0${value}\0`;
    }
    return { text: `${pairs.length}:${pairs},` };
  }
}
