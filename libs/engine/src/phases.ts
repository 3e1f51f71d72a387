// What happens to a request, in order. These lists are what runs: each site compiles them when it is
// loaded, and leaves out the phases that its settings do not use.
//
// To add a phase, write it in phases/ and name it here. pipeline.ts has the types.
import { access } from './phases/access.ts';
import { bodyLimit } from './phases/body-limit.ts';
import { cacheStatus } from './phases/cache-status.ts';
import { compress } from './phases/compress.ts';
import { delta } from './phases/delta.ts';
import { digest } from './phases/digest.ts';
import { errorDocument } from './phases/error-document.ts';
import { compressionExemptions } from './phases/exemptions.ts';
import { fallbackPage } from './phases/fallback-page.ts';
import { files } from './phases/files.ts';
import { indexFile } from './phases/index-file.ts';
import { inflateRequestBody, inflateResponseBody } from './phases/inflate.ts';
import { accessLog, requestMetrics } from './phases/log.ts';
import { presetHeaders } from './phases/preset-headers.ts';
import { recordPrivacy } from './phases/privacy.ts';
import { proxy } from './phases/proxy.ts';
import { rateLimit } from './phases/rate-limit.ts';
import { redirects } from './phases/redirects.ts';
import { replace } from './phases/replace.ts';
import { hiddenPaths, requestFiltering } from './phases/request-filtering.ts';
import { requestRules } from './phases/request-rules.ts';
import { responseCache } from './phases/response-cache.ts';
import { responseHeaders } from './phases/response-headers.ts';
import { retainedFile, retainedResponse } from './phases/retained.ts';
import { folderRewrite, rewrite } from './phases/rewrite.ts';
import { route } from './phases/route.ts';
import { sendfile } from './phases/sendfile.ts';
import { dictionaryDownload, siteDictionary } from './phases/site-dictionary.ts';
import { markFilteredTag, recordValidators, restoreValidators } from './phases/validators.ts';
import type { PhaseLists } from './pipeline.ts';

export const PHASES: PhaseLists = {
  /** The first to return a reply ends this list. */
  request: [
    dictionaryDownload,
    requestFiltering,
    rewrite, // the site's rewrites
    route, // finds the upstream, the script or the file, and the rules that apply
    rateLimit,
    access,
    retainedFile, // finds a missing file in the cache
    folderRewrite, // those rules' rewrites, which may start this list again
    indexFile,
    hiddenPaths,
    requestRules, // variables and request headers
    bodyLimit,
    redirects,
    compressionExemptions,
    inflateRequestBody,
    responseCache, // content that an upstream sent earlier
    proxy, // content from an upstream or a script
    files, // content from a folder, already in its best coding
  ],

  /** They work on the content, and all of them run. Subrequests end here. */
  filters: [
    recordPrivacy,
    sendfile,
    retainedResponse,
    restoreValidators,
    inflateResponseBody,
    replace,
    compress,
    recordValidators,
    markFilteredTag,
    fallbackPage,
  ],

  /** They finish every reply, errors included. */
  headers: [errorDocument, presetHeaders, responseHeaders, siteDictionary, delta, cacheStatus, digest],

  /** They run once the reply has been sent. */
  log: [requestMetrics, accessLog],
};
