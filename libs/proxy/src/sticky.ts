// Finds the upstream that a request's session belongs to.
import type { Config } from '@bellows/config';
import type { Request } from '@bellows/http';

type Settings = Pick<Config['proxy'], 'sticky' | 'stickyParameter' | 'stickySeparator'>;

/** An application's own session id ends in the separator and the upstream's route. */
function routeIn(id: string | undefined, { stickySeparator }: Settings): string | undefined {
  return stickySeparator === '' ? id : id?.slice(id.lastIndexOf(stickySeparator) + 1);
}

function valueIn(pairs: readonly string[] | undefined, name: string): string | undefined {
  return pairs?.find((pair) => pair.startsWith(`${name}=`))?.slice(name.length + 1);
}

export function routeInCookies(cookies: string | undefined, settings: Settings): string | undefined {
  const { sticky } = settings;
  return sticky === undefined ? undefined : routeIn(valueIn(cookies?.split(/;\s*/), sticky), settings);
}

/** The URL comes first, as in Apache. */
export function stickyRouteOf(request: Request, settings: Settings): string | undefined {
  const { stickyParameter: name } = settings;
  const id = name === undefined ? undefined : valueIn(request.target.split(/[/;?&]/), name);
  return routeIn(id, settings) ?? routeInCookies(request.headers.cookie, settings);
}
