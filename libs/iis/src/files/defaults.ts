// What a site inherits from IIS's own applicationHost.config.

const DOCUMENTS = 'Default.htm Default.asp index.htm index.html iisstart.htm default.aspx index.php';
const HIDDEN_SEGMENTS =
  'web.config bin App_Code App_GlobalResources App_LocalResources App_WebReferences App_Data App_Browsers';
const DENIED_EXTENSIONS = `.ad .adprototype .asa .asax .ascx .browser .cd .compiled .config .cs .csproj .dd .dsdgm
  .dsprototype .exclude .java .jsl .ldb .ldd .lddprototype .ldf .licx .lsad .lsaprototype .master .mdb .mdf .msgx .refresh
  .resources .resx .rules .sd .sdm .sdmDocument .sitemap .skin .ssdgm .ssmap .vb .vbproj .vjsproj .vsdisco .webinfo`;
/** IIS serves only the extensions that it has a type for. It has none for these, which mime-db knows and which often hold secrets. */
const WITHOUT_TYPE = '.bat .conf .dump .ini .key .log .p8 .pdb .pem .shtml .sql .toml .yaml .yml';
const COMPRESSED_TYPES = 'text/* message/* application/javascript';
const STATIC_TYPES = `${COMPRESSED_TYPES} application/atom+xml application/xaml+xml image/svg+xml`;

const lines = (words: string, start: string, end = ''): string =>
  words.replace(/\S+/g, (word) => `<${start}="${word}" ${end}/>`);
const types = (words: string): string =>
  lines(words, 'add mimeType', 'enabled="true"') + lines('*/*', 'add mimeType', 'enabled="false"');

export const DEFAULTS_FILE = "IIS's defaults";

export const DEFAULTS = `<configuration><system.webServer>
  <defaultDocument><files>${lines(DOCUMENTS, 'add value')}</files></defaultDocument>
  <staticContent>${lines(WITHOUT_TYPE, 'remove fileExtension')}</staticContent>
  <httpCompression>
    <staticTypes>${types(STATIC_TYPES)}</staticTypes>
    <dynamicTypes>${types(COMPRESSED_TYPES)}</dynamicTypes>
  </httpCompression>
  <handlers><add name="StaticFile" path="*" verb="*" modules="StaticFileModule"/></handlers>
  <security>
    <authorization><add accessType="Allow" users="*"/></authorization>
    <requestFiltering allowDoubleEscaping="false">
      <hiddenSegments>${lines(HIDDEN_SEGMENTS, 'add segment')}</hiddenSegments>
      <fileExtensions>${lines(DENIED_EXTENSIONS, 'add fileExtension', 'allowed="false"')}</fileExtensions>
      <requestLimits maxAllowedContentLength="30000000" maxUrl="4096" maxQueryString="2048"/>
    </requestFiltering>
  </security>
</system.webServer></configuration>`;

export const isDefault = ({ at }: { at: string }): boolean => at.startsWith(DEFAULTS_FILE);
