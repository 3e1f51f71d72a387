// <modules> and <isapiFilters>. Bellows runs none of them.
import { soundsLikeGuard } from '../files/conform.ts';
import type { Scope } from '../scopes.ts';
import type { Translation } from '../translation.ts';

/** IIS's and .NET's own modules act on sections that are read in their own right. */
const BUILT_IN_TYPE = /^\s*(System|Microsoft)\./;
const BUILT_IN_NAME =
  /^((Anonymous|Basic|Digest|Windows|Forms|Default|(IIS)?CertificateMapping)Authentication|(Url|File)Authorization|RequestFiltering|(Dynamic)?IpRestriction)(Module)?$/i;

/** A module sees every request, and may refuse any. One whose name suggests that is not passed over. */
export function checkModules({ server, aspNet }: Scope, translation: Translation): void {
  for (const module of [
    ...server.child('modules').entries('name'),
    ...server.child('isapiFilters').entries('name', 'filter'),
    ...aspNet.child('httpModules').entries('name'),
  ]) {
    const { name = '', type } = module.values;
    const isBuiltIn = type === undefined ? BUILT_IN_NAME.test(name) : BUILT_IN_TYPE.test(type);
    if (!isBuiltIn && [name, type?.replace(/,.*/s, '') ?? ''].some(soundsLikeGuard))
      translation.problem(
        module,
        `Bellows cannot run the module ${JSON.stringify(name)}, and it may restrict access. Replace it with access rules`,
      );
    else translation.report.notice(module.at, name, 'no effect: Bellows runs no IIS module');
  }
}
