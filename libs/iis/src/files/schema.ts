// The elements and attributes of web.config that Bellows knows.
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

const requestFiltering: Shape = {
  ...each('allowDoubleEscaping allowHighBitCharacters unescapeQueryString removeServerHeader', 'bool'),
  fileExtensions: {
    allowUnlisted: 'bool',
    applyToWebDAV: IGNORED,
    ...collection({ fileExtension: 'key', allowed: 'bool' }),
  },
  verbs: { allowUnlisted: 'bool', applyToWebDAV: IGNORED, ...collection({ verb: 'key', allowed: 'bool' }) },
  hiddenSegments: { applyToWebDAV: IGNORED, ...collection({ segment: 'key' }) },
  ...each('denyUrlSequences denyQueryStringSequences', collection({ sequence: 'key' })),
  alwaysAllowedUrls: collection({ url: 'key' }),
  alwaysAllowedQueryStrings: collection({ queryString: 'key' }),
  requestLimits: {
    ...each('maxAllowedContentLength maxUrl maxQueryString', 'number'),
    headerLimits: collection({ header: 'key', sizeLimit: 'number' }),
  },
  filteringRules: collection(
    {
      name: 'key',
      ...each('scanUrl scanQueryString scanAllRaw denyUnescapedPercent', 'bool'),
      scanHeaders: collection({ requestHeader: 'key' }),
      appliesTo: collection({ fileExtension: 'key' }),
      denyStrings: collection({ string: 'key' }),
    },
    'filteringRule',
  ),
};

const who = each('users roles verbs', 'text');
const login: Shape = {
  enabled: 'bool',
  ...each('realm defaultLogonDomain logonMethod userName password providers extendedProtection', IGNORED),
  ...each('authPersistNonNTLM authPersistSingleRequest useKernelMode useAppPoolCredentials', IGNORED),
  ...each(
    'manyToOneMappings oneToOneMappings manyToOneCertificateMappingsEnabled oneToOneCertificateMappingsEnabled',
    IGNORED,
  ),
};
const rateLimit: Shape = {
  enabled: 'bool',
  ...each('maxConcurrentRequests maxRequests requestIntervalInMilliseconds', IGNORED),
};
const security: Shape = {
  requestFiltering,
  access: { sslFlags: 'text' },
  authorization: { bypassLoginPages: IGNORED, ...collection({ ...who, accessType: ['Allow', 'Deny'] }) },
  authentication: {
    ...each('anonymousAuthentication basicAuthentication digestAuthentication windowsAuthentication', login),
    ...each('clientCertificateMappingAuthentication iisClientCertificateMappingAuthentication', login),
  },
  ipSecurity: {
    ...each('allowUnlisted enableProxyMode enableReverseDns', 'bool'),
    denyAction: ['AbortRequest', 'Unauthorized', 'Forbidden', 'NotFound'],
    ...collection({ ...each('ipAddress subnetMask domainName', 'text'), allowed: 'bool' }),
  },
  dynamicIpSecurity: {
    ...each('denyAction enableProxyMode', IGNORED),
    enableLoggingOnlyMode: 'bool',
    ...each('denyByConcurrentRequests denyByRequestRate', rateLimit),
  },
  ...each('isapiCgiRestriction applicationDependencies', FOR_IIS),
};

const test: Shape = each('ignoreCase negate', 'bool');
const rule: Shape = {
  name: 'text',
  ...each('enabled stopProcessing', 'bool'),
  patternSyntax: ['ECMAScript', 'Wildcard', 'ExactMatch'],
  responseCacheDirective: IGNORED,
  match: { url: 'text', ...test },
  conditions: {
    logicalGrouping: ['MatchAll', 'MatchAny'],
    trackAllCaptures: 'bool',
    ...collection({
      ...each('input pattern', 'text'),
      matchType: ['Pattern', 'IsFile', 'IsDirectory'],
      ...test,
    }),
  },
  serverVariables: collection({ name: 'key', value: 'text', replace: 'bool' }, 'set'),
  action: {
    type: ['None', 'Rewrite', 'Redirect', 'CustomResponse', 'AbortRequest'],
    ...each('url statusDescription', 'text'),
    appendQueryString: 'bool',
    redirectType: [
      'Permanent',
      'Found',
      'SeeOther',
      'Temporary',
      'PermanentRedirect',
      '301',
      '302',
      '303',
      '307',
      '308',
    ],
    statusCode: 'number',
    ...each('subStatusCode statusReason logRewrittenUrl', IGNORED),
  },
};
const rewrite: Shape = {
  ...each('rules globalRules', { useOriginalURLEncoding: IGNORED, ...collection(rule, 'rule') }),
  rewriteMaps: collection(
    { name: 'key', defaultValue: 'text', ignoreCase: 'bool', ...collection({ key: 'key', value: 'text' }) },
    'rewriteMap',
  ),
  allowedServerVariables: IGNORED,
  outboundRules: new Unread(
    'no effect: outbound rules are not read. See the settings "headers" and "replace"',
  ),
  providers: new Unread('no effect: Bellows runs no .NET code'),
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
  ...each(
    'validation caching tracing httpTracing httpLogging odbcLogging webSocket webdav isapiFilters',
    FOR_IIS,
  ),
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
