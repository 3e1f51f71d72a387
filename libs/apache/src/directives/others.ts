// Directives that map to no setting: those that are safely ignored, and those that are rejected.
import { UserError } from '@bellows/config';
import type { Section } from '../section.ts';
import { choice, isOn, notice, refused, SOME, type Directive } from './directive.ts';
import { serverState } from './ports.ts';

export const OTHERS: Directive[] = [
  notice(
    'LoadModule LoadFile PidFile DefaultRuntimeDir ScoreBoardFile Mutex LockFile AcceptMutex AcceptFilter CoreDumpDirectory EnableMMAP EnableSendfile RLimitCPU RLimitMEM RLimitNPROC StartServers MinSpareServers MaxSpareServers MinSpareThreads MaxSpareThreads ServerLimit ThreadLimit ThreadsPerChild ThreadStackSize MaxRequestWorkers MaxClients MaxConnectionsPerChild MaxRequestsPerChild MaxMemFree AsyncRequestWorkerFactor ListenBacklog SendBufferSize ReceiveBufferSize BufferedLogs ExtendedStatus LimitXMLRequestBody NameVirtualHost HostnameLookups AuthDigestShmemSize FlushMaxPipelined FlushMaxThreshold ReadBufferSize GprofDir SeeRequestTail ProxyReceiveBufferSize ListenCoresBucketsRatio DefaultStateDir',
    "Only tunes Apache's process, and has no effect",
  ),
  notice(
    'ErrorLog ErrorLogFormat GlobalLog ForensicLog LogIOTrackTTFB LogFormat DeflateFilterNote BrotliFilterNote',
    'No effect: the log goes to standard output, and the access log has its own fields',
  ),
  notice('CGIMapExtension ScriptInterpreterSource UNCList', 'No effect: it is for Windows or NetWare'),
  notice(
    'MaxRangeOverlaps MaxRangeReversals',
    'No effect: ranges that overlap are joined, and `limits.ranges` bounds their number',
  ),
  notice('MergeTrailers', 'No effect: trailers stay apart from the headers'),
  notice('Protocol', 'No effect: a port speaks HTTPS if it has a certificate, and otherwise HTTP'),
  notice(
    'RegisterHttpMethod',
    "No effect: any method passes over HTTP/2, and those of Node's parser over HTTP/1",
  ),
  notice('ServerPath', 'No effect: a request without `Host` goes to the default site'),
  {
    names: 'StrictHostCheck',
    context: 'server',
    note: 'Only `Off`',
    read([word]) {
      if (isOn(word))
        throw new UserError('is not supported. Add a first <VirtualHost> that denies every request');
    },
  },
  {
    names: 'RegexDefaultOptions',
    context: 'server',
    count: SOME,
    note: 'Refused if it turns on `ICASE`, `EXTENDED` or `MULTILINE`. Otherwise it gets a notice.',
    read(words, section) {
      if (words.some((word) => /^\+?(icase|extended|multiline)$/i.test(word)))
        throw new UserError('would change what every pattern matches. Put (?i) in the patterns that need it');
      section.notice('no effect: each pattern has only its own flags');
    },
  },
  notice('ServerSignature UseCanonicalPhysicalPort', "No effect: Bellows' own pages name no server"),
  notice(
    'User Group',
    'No effect: Bellows serves all that its own user can read. Start it as this user, never as root',
  ),
  {
    names: 'TraceEnable',
    context: 'server',
    note: '`Off` gives 405 on the routes. Bellows never answers TRACE itself.',
    read([word], section) {
      if (choice(word, 'on', 'off', 'extended') !== 'off') return;
      section.translation.defer(() => {
        const servers = [section, ...section.state(serverState).hosts.map((host) => host.section)];
        const proxies = (server: Section): unknown =>
          server.get('routes') ?? server.get('forwardProxy.enabled');
        if (![section.main, ...servers].some(proxies)) return;
        const rule = section.addRule(`${section.translation.current.at} TraceEnable`, {});
        rule.set('methods', ['TRACE']);
        rule.add('redirects', { pattern: '^', status: 405 });
      });
    },
  },
  notice(
    'DeflateBufferSize DeflateMemLevel DeflateWindowSize DeflateAlterETag DeflateInflateRatioBurst BrotliCompressionWindow BrotliCompressionMaxInputBlock BrotliAlterETag mod_gzip_dechunk mod_gzip_keep_workfiles mod_gzip_temp_dir mod_gzip_maximum_inmem_size mod_gzip_can_negotiate mod_gzip_static_suffix mod_gzip_update_static mod_gzip_send_vary mod_gzip_add_header_count mod_gzip_handle_methods mod_gzip_command_version',
    'No effect: Bellows chooses this itself',
  ),
  notice(
    'IndexOptions IndexOrderDefault IndexStyleSheet IndexHeadInsert AddIcon AddIconByType AddIconByEncoding AddAlt AddAltByType AddAltByEncoding AddDescription DefaultIcon HeaderName ReadmeName',
    'No effect: listings have one plain form',
  ),
  notice(
    'AddLanguage RemoveLanguage DefaultLanguage LanguagePriority ForceLanguagePriority MultiviewsMatch MIMEMagicFile CacheNegotiatedDocs',
    'No effect: a file is chosen by its name and type, and never by language',
  ),
  notice(
    'H2Push H2PushResource H2PushPriority H2PushDiarySize H2EarlyHints H2Upgrade H2ModernTLSOnly H2MaxSessionStreams H2MinWorkers H2MaxWorkers H2WindowSize H2StreamMaxMemSize H2TLSWarmUpSize H2TLSCoolDownSecs H2CopyFiles ProtocolsHonorOrder',
    'No effect: HTTP/2 is offered first over TLS, and has no push',
  ),
  notice(
    'HttpProtocolOptions ProxyWebsocketFallbackToProxyHttp DirectoryCheckHandler DirectoryIndexRedirect CheckSpelling CheckCaseOnly',
    "No effect: Bellows behaves as with this directive's default",
  ),
  notice(
    'SSLProxyProtocol SSLProxyCipherSuite SSLProxyEngine SSLProxyVerify SSLProxyVerifyDepth SSLProxyCheckPeerCN SSLProxyCheckPeerName SSLProxyCheckPeerExpire',
    'No effect: HTTPS upstreams are always allowed, and always verified',
  ),
  notice(
    'AuthBasicAuthoritative AuthzUserAuthoritative AuthzGroupFileAuthoritative',
    'No effect: there is no other module to ask',
  ),
  refused(
    'ScriptAliasMatch Script ScriptSock ScriptLog Action WSGIScriptAlias Dav XBitHack',
    'Bellows starts no programs. Run them in a FastCGI or HTTP server, and use SetHandler or ProxyPass',
  ),
  refused('AddInputFilter ExtFilterDefine', 'Use AddOutputFilterByType, SetOutputFilter or SetInputFilter'),
  refused('Substitute ProxyHTMLEnable ProxyHTMLURLMap', 'Use ReplaceFilterDefine and ReplacePattern'),
  refused('UserDir', 'Use AliasMatch'),
];
