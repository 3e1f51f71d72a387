import { resolve } from 'node:path';
import type { Reloaded } from '@bellows/admin';
import { loadConfig, UserError, type Config } from '@bellows/config';
import { printable } from '@bellows/telemetry';
import { AdminClient } from '../admin-client.ts';

export interface ReloadOptions {
  adminPort?: string;
  config?: string;
}

const notReloaded = (mistake: string): UserError =>
  new UserError(`${mistake}\nnot reloaded: the server keeps its old settings`);

/**
 * The settings are read here only to find the admin port. If they are wrong, the default port may be another server's,
 * so only a port that a flag or a variable names is tried.
 */
async function findServer(load: () => Promise<Config>, { adminPort }: ReloadOptions): Promise<AdminClient> {
  try {
    return new AdminClient((await load()).admin);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    const flags =
      adminPort === undefined ? [] : [{ key: 'admin.port', value: adminPort, origin: '--admin-port' }];
    const { admin } = loadConfig({ flags, withoutFile: true }).config;
    const server = admin.port === undefined ? undefined : new AdminClient(admin);
    if (server && (await server.ports().catch(() => undefined))) return server;
    throw notReloaded(error.message);
  }
}

/** Has a running server read its settings again, and waits until it serves with them. */
export async function reload(load: () => Promise<Config>, options: ReloadOptions): Promise<void> {
  const server = await findServer(load, options);
  if (!(await server.ports()))
    throw new UserError(`no server answers at ${server.url}. Give its --admin-port, or its --config`);
  const [status, { error, file, warnings }] = await server.post<Reloaded>('reload');
  if (status === 404)
    throw new UserError(
      `${server.url} cannot reload: it is a queue worker, a library's server or an older release`,
    );
  if (error !== undefined) throw notReloaded(error);
  if (options.config !== undefined && resolve(options.config) !== file)
    warnings.push(`The server reads the settings that it was started with, and not ${options.config}.`);
  for (const warning of warnings) console.error(`warn: ${printable(warning)}`);
  console.log(printable(`Reloaded ${file ?? 'the flags and variables'} in the server at ${server.url}.`));
}
