// Handlers, and mod_proxy_fcgi.
import { UserError } from '@bellows/config';
import type { Section } from '../section.ts';
import { translateExpression, translateInterpolation } from '../syntax/expression.ts';
import {
  choice,
  extensionsIn,
  isOn,
  notice,
  simple,
  SOME,
  TWO_OR_MORE,
  type Directive,
} from './directive.ts';
import { upstreamsOf } from './upstreams.ts';

/** mod_php's handlers and types, and the names that hosts give to PHP behind `Action`. */
export const isPhp = (name: string): boolean => /php/i.test(name) && !/^(text\/|proxy:)|source$/i.test(name);

export const NOT_RUN = 'Bellows starts no programs and has no server-side includes, so these files get 403';

const RUNS_NOTHING = /^(none|default-handler|server-(status|info)|balancer-manager|type-map)$/i;

/** Calls `set` with the value for `cgi.handler`, unless the handler has no effect. */
function readHandler(handler: string, section: Section, set: (value: unknown) => void): void {
  const { name } = section.translation.current;
  // Drupal names a handler that does not exist, so that no upload is run.
  if (/^(none|default-handler|Drupal_Security_\w+)$/i.test(handler)) set('off');
  else if (isPhp(handler)) set('php');
  else if (/^proxy:.*\b(fcgi|balancer):\/\//i.test(handler))
    section.translation.defer(() => set(upstreamsOf(handler.slice('proxy:'.length), section)));
  else if (/^(server-(status|info)|balancer-manager)$/i.test(handler))
    section.notice('has no such page. The dashboard is on the admin port', `${name} ${handler}`);
  else if (handler === 'type-map')
    section.notice('type maps are served as plain files', 'AddHandler type-map');
  else if (/^(f?cgid?-script|server-parsed)$|php-source$/i.test(handler)) {
    set('refuse');
    section.notice(NOT_RUN, `${name} ${handler}`);
  } else
    throw new UserError(
      `Bellows has no handler "${handler}". Run it in an application server, and ProxyPass to that`,
    );
}

const TLS_OPTIONS = [
  'stdenvvars',
  'exportcertdata',
  'strictrequire',
  'optrenegotiate',
  'legacydnstringformat',
];

export const HANDLERS: Directive[] = [
  {
    names: 'SetHandler',
    context: 'fileinfo',
    count: SOME,
    note: '`cgi.handler`: `proxy:fcgi://…`, `proxy:unix:…|fcgi://…`, `proxy:balancer://…`, `none`, and with `--php` those of mod_php. The files of `cgi-script` and `server-parsed` get 403. `server-status` and the like get a notice; any other is refused.',
    read([handler, ...rest], section) {
      if (rest.length === 0) readHandler(handler, section, (value) => section.set('cgi.handler', value));
      // Apache refuses this too, but files that release 0.1.0 loaded must still load.
      else if (RUNS_NOTHING.test(handler)) section.notice('takes 1 argument, and is ignored with more');
      else throw new UserError(`takes 1 argument, not ${rest.length + 1}`);
    },
  },
  {
    names: 'AddHandler RemoveHandler',
    context: 'fileinfo',
    count: SOME,
    note: '`cgi.extensions`, with the same handlers',
    read(args, section, name) {
      const [handler = '', ...extensions] = name === 'addhandler' ? args : ['none', ...args];
      readHandler(handler, section, (value) =>
        extensionsIn(extensions, section).forEach((each) => section.set('cgi.extensions', value, each)),
      );
    },
  },
  simple('CGIPassAuth', 'cgi.passAuthorization', 'authconfig', isOn),
  {
    names: 'ProxyFCGISetEnvIf',
    context: 'fileinfo',
    count: [2, 3],
    note: '`cgi.variables`',
    read([condition, name = '', value = ''], section) {
      const change = name.startsWith('!')
        ? { unset: [name.slice(1)] }
        : { set: { [name]: translateInterpolation(value, section) } };
      section.add('cgi.variables', { when: translateExpression(condition, section), ...change });
    },
  },
  {
    names: 'php_value php_flag php_admin_value php_admin_flag',
    context: 'all',
    count: TWO_OR_MORE,
    note: "`engine` is `cgi.enabled`. The others get a notice: sent with a request, they would stay in force for php-fpm's next ones.",
    read([name, value = ''], section, directive) {
      if (name.toLowerCase() === 'engine') section.set('cgi.enabled', /^(on|1|true|yes)$/i.test(value));
      else
        section.notice(
          "not passed to PHP. Set it in php-fpm's pool, or in a .user.ini",
          `${directive} ${name}`,
        );
    },
  },
  {
    names: 'SSLOptions',
    context: 'options',
    count: SOME,
    note: '`StdEnvVars` and `ExportCertData` are `cgi.tlsVariables`. `FakeBasicAuth` is refused.',
    read(args, section) {
      for (const word of args) {
        const [option, isOff] = [
          choice(
            word.replace(/^[+-]/, ''),
            ...TLS_OPTIONS,
            ...(word.startsWith('-') ? ['fakebasicauth'] : []),
          ),
          word.startsWith('-'),
        ];
        if (option === 'exportcertdata' && !isOff) section.set('cgi.tlsVariables', 'certificates');
        if (option === 'stdenvvars' && section.get('cgi.tlsVariables') !== 'certificates')
          section.set('cgi.tlsVariables', isOff ? 'off' : 'standard');
      }
    },
  },
  simple('ProxyFCGIBackendType', 'cgi.server', 'fileinfo', (word) =>
    choice(word, 'fpm', 'generic') === 'fpm' ? 'php-fpm' : 'generic',
  ),
  notice(
    'CGIVar QualifyRedirectURL',
    'No effect: scripts get plain paths, and the URL as the client sent it',
  ),
];
