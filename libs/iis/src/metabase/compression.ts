// The compression schemes of an IIS 6 MetaBase.xml.
import { basename } from 'node:path';
import { isCoding, merge, UserError, type Tree } from '@bellows/config';
import { changesFrom } from '../changes.ts';
import { sameName, withDescendants, type XmlElement } from '../files/xml.ts';
import {
  cacheFolderOf,
  COMPRESSED_CACHE_CONTROL,
  COMPRESSED_EXPIRES,
  levelOf,
  not,
} from '../sections/compression.ts';
import type { Translation } from '../translation.ts';
import { pathRules } from './paths.ts';
import { Properties } from './properties.ts';

const TUNING =
  /^(Hc(CompressionDll|CreateFlags|Priority|CompressionBufferSize|IoBufferSize|FilesDeletedPerDiskFree|MaxQueueLength|NoCompressionForRange)|AdminACL|Location)$/i;

const isNode = ({ name }: XmlElement): boolean => /^(MBProperty|IIs(_|Compression|Web))/i.test(name);

export const isMetabase = (document: XmlElement): boolean => [document, ...document.children].some(isNode);

/** A kind of compression is on if the server's switch is, and that of some scheme. */
function switchOf(name: string, global: Properties, schemes: readonly Properties[]): boolean | undefined {
  const [server, own] = [global.flag(name), schemes.map((scheme) => scheme.flag(name))];
  if (server === false || (own.length > 0 && own.every((flag) => flag === false))) return false;
  return server ?? (own.includes(true) || undefined);
}

/** Bellows has one list for all codings. */
function extensionsOf(
  name: string,
  switchName: string,
  schemes: readonly Properties[],
): string[] | undefined {
  const lists = schemes.flatMap((scheme) => {
    const words = scheme.words(name)?.map((word) => word.toLowerCase().replace(/^\./, ''));
    const invalid = words?.find((word) => !/^[\w+~-]+$/.test(word));
    if (invalid !== undefined) scheme.problem(name, `${JSON.stringify(invalid)} is not a file extension`);
    return words && scheme.flag(switchName) !== false ? [words] : [];
  });
  return lists.length === 0 ? undefined : [...new Set(lists.flat())];
}

function codingOf(scheme: Properties): Tree {
  const name = basename(scheme.location).toLowerCase();
  const [best, quick] = [scheme.number('HcOnDemandCompLevel'), scheme.number('HcDynamicCompressionLevel')];
  const isOff =
    scheme.flag('HcDoStaticCompression') === false && scheme.flag('HcDoDynamicCompression') === false;
  if (isCoding(name))
    return {
      [name]: { enabled: isOff ? false : undefined, best: levelOf(name, best), quick: levelOf(name, quick) },
    };
  scheme.notice('Location', `Bellows has no coding called ${JSON.stringify(name)}`);
  return {};
}

function compressionOf(global: Properties, schemes: readonly Properties[]): Tree {
  const sendsHeaders = global.flag('HcSendCacheHeaders') || undefined;
  const [expires, cacheControl] = [global.text('HcExpiresHeader'), global.text('HcCacheControlHeader')];
  const scripts = extensionsOf('HcScriptFileExtensions', 'HcDoDynamicCompression', schemes);
  return {
    static: {
      enabled: switchOf('HcDoStaticCompression', global, schemes),
      extensions: extensionsOf('HcFileExtensions', 'HcDoStaticCompression', schemes),
    },
    // An empty list of scripts stands for all of them.
    dynamic: {
      enabled: switchOf('HcDoDynamicCompression', global, schemes),
      extensions: scripts?.length ? scripts : undefined,
    },
    onDemand: switchOf('HcDoOnDemandCompression', global, schemes),
    minSize: global.number('HcMinFileSizeForComp'),
    http10: not(global.flag('HcNoCompressionForHttp10')),
    proxied: not(global.flag('HcNoCompressionForProxies')),
    expires: sendsHeaders && (expires || COMPRESSED_EXPIRES),
    cacheControl: sendsHeaders && (cacheControl || COMPRESSED_CACHE_CONTROL),
    ...schemes.map(codingOf).reduce((all, coding) => merge(all, coding), {}),
  };
}

export function translateMetabase(document: XmlElement, path: string, translation: Translation): Tree {
  const nodes = withDescendants(document).map((element) => new Properties(element, translation));
  const named = (name: string): Properties[] =>
    nodes.filter(({ element }) => sameName(element?.name ?? '', name));
  const [schemes, [global = new Properties(undefined, translation)]] = [
    named('IIsCompressionScheme'),
    named('IIsCompressionSchemes'),
  ];
  if (schemes.length === 0 && !global.element)
    throw new UserError(`${document.at}: this metabase has no <IIsCompressionScheme>`);
  const [isLimited, size] = [global.flag('HcDoDiskSpaceLimiting'), global.number('HcMaxDiskSpaceUsage')];
  const values = {
    ignoreCase: true,
    requestFiltering: { hiddenSegments: [...new Set(['web.config', basename(path).toLowerCase()])] },
    compression: compressionOf(global, schemes),
    cache: {
      dir: cacheFolderOf(global.text('HcCompressionDirectory'), (reason) =>
        global.notice('HcCompressionDirectory', reason),
      ),
      size: isLimited === false ? 'off' : size === undefined ? undefined : Math.max(4096, size),
    },
    rules: pathRules(nodes, translation),
  };
  for (const node of [global, ...schemes])
    for (const { name } of node.unread)
      if (!TUNING.test(name)) node.notice(name, 'not understood, so it has no effect');
  return changesFrom({ rules: [] }, values);
}
