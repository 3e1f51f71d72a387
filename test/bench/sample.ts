import { accepting, request } from '../support/client.ts';
import { ACCEPT_ENCODING } from './browser.ts';

/** The `sample` of a race: a 200 whose decoded body passes `isRight`, and that is compressed unless `isPlain`. */
export const sampleOf =
  (path, isRight, { isPlain = false, get = request } = {}) =>
  async ({ name, port }) => {
    const { status, coding, raw, body } = await get(port, path, accepting(ACCEPT_ENCODING));
    if (status !== 200 || (coding === 'identity') !== isPlain || !isRight(body))
      throw new Error(`${name} did not send ${path} as expected (${status}, ${coding})`);
    return { coding, bytes: raw.length };
  };
