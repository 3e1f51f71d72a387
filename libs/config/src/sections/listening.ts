import { filePath, groups, optional, required, section, setting, toggle } from '../fields.ts';
import { host, port } from '../web-fields.ts';

export const certificate = {
  cert: optional(filePath, 'PEM file of the certificate and its chain. With it, `port` speaks TLS.'),
  key: optional(filePath, 'PEM file of its key.'),
};

export const tls = section({ ...certificate, http2: setting(toggle, true, 'Offer HTTP/2 over TLS.') });

export const listen = groups(
  {
    host: optional(host, 'Default: the top-level `host`.'),
    port: required(port, 'The port.'),
    tls: setting(toggle, false, 'Speak TLS on it.'),
  },
  'More ports to listen on.',
);
