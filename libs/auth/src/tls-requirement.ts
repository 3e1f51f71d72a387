import type { Config } from '@bellows/config';
import { certificateStatus, HttpError, type Request } from '@bellows/http';

/** What a request's connection must be. `satisfy: any` does not relax it. */
export type TlsRequirement = Config['clientCertificate'] & { readonly requireTls: boolean };

export function tlsRequirementOf({ clientCertificate, requireTls }: Config): TlsRequirement | undefined {
  return requireTls || clientCertificate.verify !== 'none' ? { ...clientCertificate, requireTls } : undefined;
}

/** Whether it denies some clients that present no certificate. */
export const isMandatory = ({ requireTls, verify }: TlsRequirement): boolean =>
  requireTls || verify === 'require';

/** Throws 403 unless the connection meets the requirement. The transport has checked that it was made for this site. */
export function checkConnection(requirement: TlsRequirement, request: Request): void {
  const { encrypted, hasClientCertificate } = request.connection;
  if (requirement.requireTls && !encrypted) throw new HttpError(403);
  if (requirement.verify === 'none' || (!hasClientCertificate && requirement.verify !== 'require')) return;
  request.recorder?.cancel();
  request.clientStatus = certificateStatus(request.connection.handshake?.client, requirement);
  if (request.clientStatus === 'rejected') throw new HttpError(403);
}
