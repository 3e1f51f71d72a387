// The elements and attributes of <security>.
import { collection, each, FOR_IIS, IGNORED, type Shape } from './shapes.ts';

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

export const who = each('users roles verbs', 'text');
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
export const security: Shape = {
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
