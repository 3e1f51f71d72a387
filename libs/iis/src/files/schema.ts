// The elements and attributes of web.config that Bellows knows.
import { rewrite } from './rewrite-schema.ts';
import { security, who } from './security-schema.ts';
import { collection, each, FOR_ASP_NET, FOR_IIS, IGNORED, Unread, type Shape } from './shapes.ts';

const RESPONSE_MODE = ['File', 'ExecuteURL', 'Redirect'];

const compressedTypes = collection({ mimeType: 'key', enabled: 'bool' });
const httpCompression: Shape = {
  ...each('directory cacheControlHeader expiresHeader', 'text'),
  ...each('doDiskSpaceLimiting sendCacheHeaders noCompressionForHttp10 noCompressionForProxies', 'bool'),
  ...each('maxDiskSpaceUsage minFileSizeForComp', 'number'),
  ...each('dynamicCompressionDisableCpuUsage dynamicCompressionEnableCpuUsage', 'number'),
  ...each('staticCompressionDisableCpuUsage staticCompressionEnableCpuUsage noCompressionForRange', FOR_IIS),
  ...each('dynamicCompressionBufferLimit staticCompressionIgnoreHitFrequency', FOR_IIS),
  ...collection(
    {
      name: 'key',
      dll: IGNORED,
      ...each('doStaticCompression doDynamicCompression', 'bool'),
      ...each('staticCompressionLevel dynamicCompressionLevel', 'number'),
    },
    'scheme',
  ),
  staticTypes: compressedTypes,
  dynamicTypes: compressedTypes,
};

const staticContent: Shape = {
  ...collection({ fileExtension: 'key', mimeType: 'key' }, 'mimeMap'),
  clientCache: {
    cacheControlMode: ['NoControl', 'DisableCache', 'UseMaxAge', 'UseExpires'],
    ...each('cacheControlMaxAge cacheControlCustom httpExpires', 'text'),
    setEtag: 'bool',
  },
  ...each(
    'enableDocFooter defaultDocFooter isDocFooterFileName',
    new Unread('no effect: no footer is added'),
  ),
};

const httpErrors: Shape = {
  errorMode: ['DetailedLocalOnly', 'Custom', 'Detailed'],
  existingResponse: ['Auto', 'Replace', 'PassThrough'],
  defaultResponseMode: RESPONSE_MODE,
  defaultPath: new Unread('no effect: give each status its own <error>'),
  ...each('allowAbsolutePathsWhenDelegated detailedMoreInformationLink', IGNORED),
  ...collection(
    {
      statusCode: 'key',
      path: 'key',
      ...each('subStatusCode prefixLanguageFilePath', 'text'),
      responseMode: RESPONSE_MODE,
    },
    'error',
  ),
};

const handler: Shape = {
  ...each('name path verb type modules', 'text'),
  ...each(
    'scriptProcessor resourceType requireAccess preCondition allowPathInfo responseBufferLimit validate',
    IGNORED,
  ),
};
const modules: Shape = {
  ...each('runAllManagedModulesForAllRequests runManagedModulesForWebDavRequests', IGNORED),
  ...collection({ name: 'key', type: 'text', preCondition: IGNORED }),
};
const headers = collection({ name: 'key', value: 'text' });

const webServer: Shape = {
  httpCompression,
  urlCompression: {
    ...each('doStaticCompression doDynamicCompression', 'bool'),
    dynamicCompressionBeforeCache: IGNORED,
  },
  staticContent,
  httpProtocol: { allowKeepAlive: 'bool', customHeaders: headers, redirectHeaders: headers },
  defaultDocument: { enabled: 'bool', files: collection({ value: 'key' }) },
  directoryBrowse: { enabled: 'bool', showFlags: IGNORED },
  httpErrors,
  httpRedirect: {
    ...each('enabled exactDestination childOnly', 'bool'),
    destination: 'text',
    httpResponseStatus: ['Permanent', 'Found', 'Temporary', 'PermRedirect', '301', '302', '307', '308'],
    ...collection({ wildcard: 'key', destination: 'key' }),
  },
  security,
  rewrite,
  proxy: { enabled: IGNORED, preserveHostHeader: 'bool' },
  handlers: { accessPolicy: 'text', ...collection({ ...handler, path: 'text' }) },
  modules,
  isapiFilters: collection(
    { name: 'key', ...each('path enabled enableCache preCondition', IGNORED) },
    'filter',
  ),
  serverRuntime: {
    enabled: 'bool',
    ...each(
      'uploadReadAheadSize frequentHitThreshold frequentHitTimePeriod appConcurrentRequestLimit authenticatedUserOverride',
      FOR_IIS,
    ),
  },
  ...each(
    'aspNetCore httpPlatform iisnode asp cgi fastCgi',
    new Unread('no effect: Bellows starts no programs. Start the application, and give --upstream or --php'),
  ),
  ...each('validation caching tracing httpTracing httpLogging odbcLogging webSocket webdav', FOR_IIS),
  ...each('globalModules applicationInitialization serverSideInclude monitoring', FOR_IIS),
};

/** What a `<configuration>` or a `<location>` may hold. */
export const SECTIONS: Shape = {
  'system.webServer': webServer,
  'system.web': {
    authorization: { allow: who, deny: who },
    httpHandlers: collection(handler),
    httpModules: modules,
    ...each(
      'authentication membership roleManager profile identity machineKey sessionState trust securityPolicy',
      FOR_ASP_NET,
    ),
    ...each(
      'compilation httpRuntime pages customErrors globalization httpCookies caching trace webServices',
      FOR_ASP_NET,
    ),
  },
  configSections: IGNORED,
  ...each('appSettings connectionStrings runtime startup applicationSettings entityFramework', FOR_ASP_NET),
  ...each(
    'system.codedom system.data system.diagnostics system.net system.serviceModel system.web.extensions',
    FOR_ASP_NET,
  ),
  ...each('system.web.webPages.razor system.identityModel system.identityModel.services', FOR_ASP_NET),
  ...each('system.applicationHost system.ftpServer configProtectedData', FOR_IIS),
};
