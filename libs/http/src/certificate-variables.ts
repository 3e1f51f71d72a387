// The fields of a certificate, named and written as mod_ssl does.
import type { X509Certificate } from 'node:crypto';

type Variable = [name: string, value: string];

/** The suffix of each variable, and OpenSSL's short name for its attribute. */
const NAME_PARTS = Object.entries({
  C: 'C',
  ST: 'ST',
  SP: 'ST',
  L: 'L',
  O: 'O',
  OU: 'OU',
  CN: 'CN',
  T: 'title',
  I: 'initials',
  G: 'GN',
  S: 'SN',
  D: 'description',
  SERIALNUMBER: 'serialNumber',
  UID: 'UID',
  EMAIL: 'emailAddress',
});
const ALT_NAMES = Object.entries({ DNS: 'DNS:', EMAIL: 'email:', OTHER_MSUPN: 'othername:UPN:' });
const KEY_ALGORITHMS: Readonly<Record<string, string>> = {
  rsa: 'rsaEncryption',
  'rsa-pss': 'rsassaPss',
  ec: 'id-ecPublicKey',
  ed25519: 'ED25519',
  ed448: 'ED448',
};
const DAY = 86_400_000;

/** Node gives one escaped component a line. RFC 2253 lists them in reverse. */
function distinguishedName(lines = ''): string {
  const components = lines.split('\n').map((line) => line.split(' + ').reverse().join('+'));
  return components.reverse().join(',');
}

function nameVariables(prefix: string, lines: string | undefined, attributes: object = {}): Variable[] {
  const parts = NAME_PARTS.flatMap(([suffix, attribute]): Variable[] => {
    const values = [(attributes as Record<string, string | string[] | undefined>)[attribute] ?? []].flat();
    const numbered = values.map((value, index): Variable => [`${prefix}_${suffix}_${index}`, value]);
    return values[0] === undefined ? [] : [[`${prefix}_${suffix}`, values[0]], ...numbered];
  });
  return [[prefix, distinguishedName(lines)], ...parts];
}

/** Node writes a value as a JSON string, with its commas escaped, when it could be taken for several. */
function altNameVariables(list = ''): Variable[] {
  const entries = list
    .split(', ')
    .map((entry) => entry.replace(/(?<=^\w+:)".*"$/, (quoted) => JSON.parse(quoted) as string));
  return ALT_NAMES.flatMap(([kind, label]) =>
    entries
      .filter((entry) => entry.startsWith(label))
      .map((entry, index): Variable => [`SAN_${kind}_${index}`, entry.slice(label.length)]),
  );
}

/** The version is the first field within two DER sequences, and is absent for version 1. */
function versionOf(der: Buffer): number {
  const contentOf = (at: number): number => at + 2 + Math.max(0, der.readUInt8(at + 1) - 0x80);
  const first = contentOf(contentOf(0));
  return der[first] === 0xa0 ? der.readUInt8(first + 4) + 1 : 1;
}

/** The names lack their `SSL_CLIENT_` or `SSL_SERVER_`. */
export function certificateVariables(x509: X509Certificate): Variable[] {
  const { subject, issuer } = x509.toLegacyObject();
  const daysLeft = Math.floor((Date.parse(x509.validTo) - Date.now()) / DAY);
  return [
    ...nameVariables('S_DN', x509.subject, subject),
    ...nameVariables('I_DN', x509.issuer, issuer),
    ...altNameVariables(x509.subjectAltName),
    ['M_VERSION', String(versionOf(x509.raw))],
    ['M_SERIAL', x509.serialNumber.padStart(2, '0')],
    ['V_START', x509.validFrom],
    ['V_END', x509.validTo],
    ['V_REMAIN', String(Math.max(0, daysLeft))],
    ['A_KEY', KEY_ALGORITHMS[x509.publicKey.asymmetricKeyType ?? ''] ?? 'UNKNOWN'],
    ['CERT', x509.toString()],
  ];
}
