import { isIP } from 'node:net';
import { UserError } from '../user-error.ts';
import { addressRange } from '../web-fields.ts';

/** Converts to CIDR. Apache also accepts a partial address such as `10.1`, and a netmask. */
export function toAddressRange(word: string): string {
  const [address = '', mask] = word.split('/');
  const bytes = address.replace(/\.$/, '').split('.');
  if (mask === undefined && /^\d+(\.\d+){0,2}\.?$/.test(address))
    return addressRange.read(`${[...bytes, 0, 0, 0].slice(0, 4).join('.')}/${8 * bytes.length}`);
  if (!isIP(address))
    throw new UserError(`${JSON.stringify(word)} is not an address. Bellows looks up no host names`);
  const bits =
    isIP(mask ?? '') === 4
      ? mask
          ?.split('.')
          .map((byte) => Number(byte).toString(2).padStart(8, '0'))
          .join('')
      : undefined;
  if (bits !== undefined && !/^1*0*$/.test(bits)) throw new UserError(`${mask} is not a netmask`);
  return addressRange.read(bits === undefined ? word : `${address}/${bits.replaceAll('0', '').length}`);
}
