import type { Config, SiteSettings } from '@bellows/config';
import type { Request } from '@bellows/http';
import { createSiteChooser } from '@bellows/rules';
import { siteTlsOf, type SiteTls } from './site-tls.ts';

type Endpoint = Pick<Request['connection'], 'localAddress' | 'localPort'>;

/** The TLS settings of the sites on one port. */
export class PortTls {
  readonly http2: boolean;
  readonly #config: Config;
  readonly #port: number;
  readonly #isMain: boolean;
  readonly #choose: ReturnType<typeof createSiteChooser>;
  readonly #bySite = new Map<SiteSettings | undefined, SiteTls>();

  constructor(config: Config, port: number) {
    this.http2 = config.tls.http2;
    this.#config = config;
    this.#port = port;
    this.#isMain = port === config.port;
    this.#choose = createSiteChooser(config);
  }

  /** Whether the sites differ in nothing but the certificate for each name. It builds the settings of all of them. */
  isUniform(): boolean {
    const sites = this.#config.sites.filter(({ port = this.#port }) =>
      port === 'main' ? this.#isMain : port === this.#port,
    );
    const policies = new Set(sites.map((site) => this.#tlsOf(site).policy)).add(this.siteFor('').policy);
    return policies.size === 1 && sites.every(({ address }) => address === undefined);
  }

  /** Call it when `config.pems` has changed. */
  forgetCertificates(): void {
    this.#bySite.clear();
  }

  /** The engine chooses a request's site in the same way. */
  siteFor(name: string | undefined, endpoint?: Endpoint): SiteTls {
    return this.#tlsOf(this.#settingsFor(name, endpoint));
  }

  #settingsFor(name: string | undefined, endpoint?: Endpoint): SiteSettings | undefined {
    // `serve()` learns the main port only once it listens.
    const localPort = this.#isMain ? this.#config.port : this.#port;
    return this.#config.sites[this.#choose(name, endpoint ?? { localPort })];
  }

  #tlsOf(site: SiteSettings | undefined): SiteTls {
    let tls = this.#bySite.get(site);
    if (tls) return tls;
    const config = this.#config;
    const holder = [site, this.#settingsFor(''), config, ...config.sites].find((each) => each?.tls.cert);
    this.#bySite.set(site, (tls = siteTlsOf(config, site, holder?.tls ?? {})));
    return tls;
  }
}
