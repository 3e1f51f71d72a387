// <ipSecurity>.
import { isIP } from 'node:net';
import type { Element, Section } from '../element.ts';
import type { Translation } from '../translation.ts';

/** A mask is dotted, or a number of bits. */
function bitsOf(mask: string): string | undefined {
  if (/^\d+$/.test(mask)) return mask;
  const binary =
    isIP(mask) === 4
      ? mask
          .split('.')
          .map((part) => Number(part).toString(2).padStart(8, '0'))
          .join('')
      : '';
  return /^(?=.)(1*)0*$/.exec(binary)?.[1]?.length.toString();
}

function rangeOf(entry: Element, translation: Translation): string | undefined {
  const { ipAddress = '', subnetMask = '', domainName, allowed } = entry.values;
  if (domainName) {
    if (allowed === 'true')
      translation.notice(entry, 'Bellows looks up no host names, so this allows nobody');
    else
      translation.problem(entry, 'Bellows looks up no host names, and this restricts access. Give addresses');
    return undefined;
  }
  const [address, mask] = [ipAddress.trim(), subnetMask.trim()];
  const isSingle = mask === '' || mask === '255.255.255.255';
  if (!isSingle && bitsOf(mask) === undefined)
    return void translation.problem(entry, `${JSON.stringify(mask)} is not a subnet mask`);
  const range = isSingle ? address : `${address}/${bitsOf(mask)}`;
  return translation.accepts(entry, { admit: { addresses: [range] } }) ? range : undefined;
}

/** The first entry that matches decides. Undefined without the section. */
export function admissionOf(section: Section, translation: Translation): unknown {
  const element = section.last();
  if (!element) return undefined;
  const keyOf = ({ values }: Element): string =>
    `${values.ipAddress ?? ''} ${values.subnetMask ?? '255.255.255.255'} ${values.domainName ?? ''}`;
  const runs: { isAllowed: boolean; addresses: string[] }[] = [];
  for (const entry of section.entries(keyOf)) {
    const [range, isAllowed] = [rangeOf(entry, translation), entry.values.allowed === 'true'];
    if (range === undefined) continue;
    if (runs.at(-1)?.isAllowed !== isAllowed) runs.push({ isAllowed, addresses: [] });
    runs.at(-1)?.addresses.push(range);
  }
  if (section.flag('enableProxyMode')) {
    const advice =
      'Bellows reads X-Forwarded-For only from the addresses in proxy.trusted (BELLOWS_PROXY_TRUSTED)';
    if (runs.every(({ isAllowed }) => isAllowed)) translation.notice(element, advice);
    else translation.problem(element, `${advice}. Set that, and remove enableProxyMode`);
  }
  if ((section.text('denyAction') ?? 'Forbidden') !== 'Forbidden')
    translation.notice(element, 'denyAction has no effect: a denied address gets 403');
  return runs.reduceRight<unknown>(
    (rest, { isAllowed, addresses }) => {
      const [listed, same, other] = isAllowed
        ? [{ addresses }, 'all', 'none']
        : [{ not: { addresses } }, 'none', 'all'];
      return rest === same ? rest : rest === other ? listed : { [isAllowed ? 'any' : 'all']: [listed, rest] };
    },
    section.flag('allowUnlisted') === false ? 'none' : 'all',
  );
}
