import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { installPackages } from './debian.ts';
import { folder, write } from './folder.ts';
import { startMariaDb } from './mariadb.ts';
import { startPhp } from './php.ts';

/** The rules that WordPress writes for pretty permalinks. */
export const WORDPRESS_HTACCESS = `<IfModule mod_rewrite.c>
RewriteEngine On
RewriteRule .* - [E=HTTP_AUTHORIZATION:%{HTTP:Authorization}]
RewriteBase /
RewriteRule ^index\\.php$ - [L]
RewriteCond %{REQUEST_FILENAME} !-f
RewriteCond %{REQUEST_FILENAME} !-d
RewriteRule . /index.php [L]
</IfModule>
`;

/** It reaches no other host, sends no mail, and takes its address from each request. */
const settingsFor = (socket) => `<?php
define('DB_NAME', 'blog'); define('DB_USER', 'root'); define('DB_PASSWORD', ''); define('DB_HOST', 'localhost:${socket}');
define('WP_HOME', 'http://' . $_SERVER['HTTP_HOST']); define('WP_SITEURL', WP_HOME);
define('WP_HTTP_BLOCK_EXTERNAL', true); define('DISABLE_WP_CRON', true);
function wp_mail() { return true; }
$table_prefix = 'wp_';
require_once ABSPATH . 'wp-settings.php';`;

/** Debian's WordPress in a folder called `www`, with these files added, an empty database and php-fpm. */
export async function startWordPress(files) {
  installPackages(['php-fpm', 'wordpress', 'wordpress-theme-twentytwentythree', 'php-mysql', 'php-gd']);
  const home = folder();
  const root = join(home, 'www');
  execFileSync('cp', ['-rL', '/usr/share/wordpress', root]);
  const [database, php] = await Promise.all([startMariaDb('blog'), startPhp({ user: 'www-data' })]);
  write(root, { 'wp-config.php': settingsFor(database.socket), ...files });
  execFileSync('chmod', ['-R', 'a+rwX', home]);
  return { root, php, stop: () => Promise.all([php.stop(), database.stop()]) };
}
