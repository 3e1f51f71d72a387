// A copy of Debian's /etc/apache2, with php-fpm, TLS and the packaged web applications switched on.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { installPackages } from '../../support/debian.ts';
import { write } from '../../support/folder.ts';
import { openFolder } from './servers.ts';

const PACKAGES =
  'apache2 php-fpm wordpress dokuwiki mediawiki roundcube-core roundcube-sqlite3 phpmyadmin python3-certbot-apache';
/** Those that a new installation enables, and then those that an administrator would. */
const MODULES =
  'access_compat alias auth_basic authn_core authn_file authz_core authz_host authz_user autoindex deflate dir env filter mime mpm_event negotiation reqtimeout setenvif status ' +
  'brotli expires headers proxy proxy_fcgi rewrite socache_shmcb ssl';
const CONFS = 'charset localized-error-pages other-vhosts-access-log security serve-cgi-bin mediawiki';

const read = (path) => readFileSync(path, 'utf8');
/** The packages ship their rewrites as comments, for the administrator to switch on. */
const withRewrites = (text) => text.replace(/^\s*#\s*(?=Rewrite|Alias \/roundcube)/gm, '');

export function installApplications() {
  installPackages(PACKAGES.split(' '), [
    'phpmyadmin phpmyadmin/dbconfig-install boolean false',
    'roundcube-core roundcube/dbconfig-install boolean false',
    'dokuwiki dokuwiki/system/configure-webserver multiselect ',
    'roundcube-core roundcube/reconfigure-webserver multiselect ',
  ]);
}

function wordpressHosts() {
  const blocks = [...read('/etc/wordpress/htaccess').matchAll(/^#<IfModule.*?^#<\/IfModule>/gms)];
  return blocks.map(
    (
      [block],
      index,
    ) => `<VirtualHost *:\${PORT}>\nServerName blog${index}.test\nDocumentRoot /usr/share/wordpress
      Alias /wp-content /var/lib/wordpress/wp-content
      <Directory /usr/share/wordpress>\nAllowOverride All\n${block.replace(/^#/gm, '')}\n</Directory>
      <Directory /var/lib/wordpress/wp-content>\nAllowOverride All\nRequire all granted\n</Directory>\n</VirtualHost>`,
  );
}

/** Returns the path of apache2.conf. Only ports, the socket and the certificate are changed in Debian's files. */
export function debianConfig(socket, { cert, key }) {
  const home = openFolder();
  const inHome = (path) => join(home, path);
  cpSync('/etc/apache2', home, { recursive: true, verbatimSymlinks: true });
  for (const name of ['mods-enabled', 'conf-enabled', 'sites-enabled']) {
    rmSync(inHome(name), { recursive: true });
    mkdirSync(inHome(name));
  }
  const enable = (kind, name, change = String) =>
    write(home, { [`${kind}-enabled/${name}`]: change(read(inHome(`${kind}-available/${name}`))) });
  for (const name of readdirSync(inHome('mods-available')))
    if (MODULES.split(' ').includes(name.replace(/\.\w+$/, ''))) enable('mods', name);
  for (const name of CONFS.split(' ')) enable('conf', `${name}.conf`);
  const fpm = readdirSync(inHome('conf-available')).find((name) => /^php.*-fpm\.conf$/.test(name));
  enable('conf', fpm, (text) => text.replace(/\/run\/php\/[\w.-]+\.sock/, socket));
  const certbot = execFileSync('dpkg', ['-L', 'python3-certbot-apache'], { encoding: 'utf8' }).match(
    /^.*current-options-ssl-apache\.conf$/m,
  )[0];
  enable('sites', '000-default.conf', (text) => text.replace('*:80', '*:${PORT}'));
  enable('sites', 'default-ssl.conf', (text) =>
    text
      .replace(':443', ':${TLS_PORT}')
      .replace(/\/etc\/ssl\/certs\/ssl-cert-snakeoil.pem/, cert)
      .replace(/\/etc\/ssl\/private\/ssl-cert-snakeoil.key/, `${key}\nInclude ${certbot}`),
  );
  write(home, {
    'apache2.conf': `ServerRoot ${home}\nServerName main.test\n${read(inHome('apache2.conf'))}`,
    'ports.conf': read(inHome('ports.conf'))
      .replace('Listen 80', 'Listen 127.0.0.1:${PORT}')
      .replaceAll('Listen 443', 'Listen 127.0.0.1:${TLS_PORT}'),
    'conf-enabled/dokuwiki.conf': withRewrites(read('/etc/dokuwiki/apache.conf')),
    'conf-enabled/roundcube.conf': withRewrites(read('/etc/roundcube/apache.conf')),
    'conf-enabled/phpmyadmin.conf': read('/etc/phpmyadmin/apache.conf'),
    'sites-enabled/wordpress.conf': wordpressHosts().join('\n'),
  });
  return inHome('apache2.conf');
}

/** What /etc/apache2/envvars sets, with folders of the test's own. */
export function debianEnvironment(PORT, TLS_PORT) {
  const run = openFolder();
  const folders = {
    APACHE_RUN_DIR: run,
    APACHE_LOCK_DIR: run,
    APACHE_LOG_DIR: run,
    APACHE_PID_FILE: join(run, 'pid'),
  };
  return { ...folders, APACHE_RUN_USER: 'www-data', APACHE_RUN_GROUP: 'www-data', PORT, TLS_PORT };
}
