import { readFields } from '../conditions.ts';
import { integer, orOff, scalar, setting, type Kind } from '../fields.ts';
import { isTree } from '../tree.ts';
import { parseTime } from '../units.ts';
import { UserError } from '../user-error.ts';

const MOST = 1_000_000;

/** A token bucket that holds `burst` tokens, and gains one every `interval` milliseconds. */
export interface Rate {
  readonly interval: number;
  readonly burst: number;
}

const plainRate: Kind<Rate> = {
  schema: { type: 'string' },
  read(value) {
    const given = scalar(value);
    const [, count, period] = /^(\d+) ?(?:r|req|requests?)? ?(?:\/ ?|per )(.+)$/i.exec(given) ?? [];
    if (period === undefined)
      throw new UserError(`${JSON.stringify(given)} is not a rate. Write it like 10/s, 100/m or 5/15m`);
    const burst = integer(1, MOST).read(count);
    const time = parseTime(period.replace(/^ *(?=[a-z])/i, '1'));
    if (time < 1) throw new UserError(`${JSON.stringify(given)} has a period of less than 1ms`);
    return { interval: time / burst, burst };
  },
};

const burst = integer(1, MOST);

export const rate: Kind<Rate> = {
  schema: {
    type: ['string', 'object'],
    properties: { rate: plainRate.schema, burst: burst.schema },
    required: ['rate'],
    additionalProperties: false,
  },
  read(value) {
    if (!isTree(value)) return plainRate.read(value);
    const given = readFields<{ rate: Rate; burst: number }>(value, { rate: plainRate, burst });
    if (!given.rate) throw new UserError('"rate" is missing');
    return { interval: given.rate.interval, burst: given.burst ?? given.rate.burst };
  },
};

export const rateLimit = setting(
  orOff(rate, false),
  'off',
  'Most requests from one client, such as `100/m` or `{rate: 10/s, burst: 50}`. Further ones get 429.',
);
