import { filePath, groups, optional, required, section, setting, toggle } from '../fields.ts';
import { host, port } from '../web-fields.ts';

export const certificate = {
  cert: optional(filePath, 'PEM file of the certificate and its chain. When set, `port` uses TLS.'),
  key: optional(filePath, "PEM file of the certificate's private key."),
};

export const tls = section({ ...certificate, http2: setting(toggle, true, 'Offer HTTP/2 over TLS.') });

export const listen = groups(
  {
    host: optional(host, 'Address to listen on. Default: the top-level `host`.'),
    port: required(port, 'The port.'),
    tls: setting(toggle, false, 'Use TLS on this port.'),
  },
  'More ports to listen on.',
);
