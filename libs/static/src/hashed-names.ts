// Recognises the files that a bundler has named after their content. A wrong yes keeps a stale file in browsers for a
// year, so a name needs more evidence the further it is from a bundler's own folders and types.
import { looksWritten, partsOf } from './written-names.ts';

/** Next.js, Astro, Nuxt and SvelteKit put only versioned files here. */
const OWN_FOLDER =
  /\/(_next\/static\/(?!development\/|webpack\/)|_astro\/|_nuxt\/(?!builds\/)|_app\/immutable\/)/;
/** The development server of Next.js uses the same folders, with these names. */
const NEXT_UNVERSIONED = /\/_next\/static\/(chunks|css)\/(.*\/)?[a-z_-]+\.(js|css)$/;
/** The defaults of Vite, Create React App, Vue CLI and Angular. */
const OUTPUT_FOLDER = /\/(assets|static|media|build|dist|js|css)\//;
const CREATE_REACT_APP = /\/static\/(js|css)\//;
const CODE = /^(m?js|cjs|css|wasm)$/;
const RESOURCE =
  /^(woff2?|[ot]tf|eot|svg|a?png|jpe?g|gif|webp|avif|ico|mp[34]|webm|ogg|wav|json|webmanifest|txt|glb|gltf|bin|data)$/;
const NAME = /^(.+?)(?:\.(?:chunk|bundle|min|esm|entry|module|worker))*\.([a-z\d]+)(?:\.map)?$/;

const HEX = /(^|[-._~])([0-9a-f]{8,64})$/;
const HEX_LENGTHS = new Set([8, 10, 12, 16, 20, 32, 40, 64]);
const UUID = /[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}/;
/** A number, a word, or a date with the name of a month. */
const WRITTEN_HEX = /^(\d+|\d*(dec|feb)\d*|[a-f]+)$/;
const DATE = /(19|20)\d\d[01]\d[0-3]\d|[0-3]\d[0-3]\d(19|20)\d\d/;
/** Vite, Rollup and esbuild. */
const BASE64 = /.[-.]([\w-]{8})$/;
const ANGULAR = /^(main|polyfills|chunk|styles|scripts|worker)-[A-Z2-7]{8}$/;

/** Whether the file at this path has a content hash in its name, or lies in a bundler's folder of such files. */
export function hasHashedName(path: string): boolean {
  const [, stem, extension = ''] = NAME.exec(path.slice(path.lastIndexOf('/') + 1)) ?? [];
  if (stem === undefined || /^x?html?$/.test(extension)) return false;
  if (OWN_FOLDER.test(path)) return !isUnversioned(path, stem);
  const isCode = CODE.test(extension);
  if ((!isCode && !RESOURCE.test(extension)) || UUID.test(stem)) return false;
  const isOutput = OUTPUT_FOLDER.test(path);
  return (
    hasHexHash(stem, isCode, CREATE_REACT_APP.test(path)) ||
    hasBase64Hash(stem, isCode, path.includes('/assets/'), isOutput)
  );
}

function isUnversioned(path: string, stem: string): boolean {
  return NEXT_UNVERSIONED.test(path) && !/^[a-z_-]{13}$/.test(stem) && !HEX.test(stem);
}

function hasHexHash(stem: string, isCode: boolean, isReactApp: boolean): boolean {
  const [, separator, digits = ''] = HEX.exec(stem) ?? [];
  if (!HEX_LENGTHS.has(digits.length)) return false;
  // An upload or an avatar is often named by a hash of something else. webpack's own have 20 digits.
  if (separator === '' && !isCode && digits.length !== 20) return false;
  if (digits.length >= 16) return /[a-f]/.test(digits) || (isCode && separator === '.');
  // One short hash in forty is all digits.
  if (isCode && isReactApp && separator === '.' && digits.length === 8) return !DATE.test(digits);
  // A product's or an order's number often has one letter.
  return (
    !WRITTEN_HEX.test(digits) && !DATE.test(digits) && (isCode || !/^([a-f]+\d+|\d+[a-f])$/.test(digits))
  );
}

function hasBase64Hash(stem: string, isCode: boolean, isInAssets: boolean, isOutput: boolean): boolean {
  const token = BASE64.exec(stem)?.[1];
  if (ANGULAR.test(stem) && /\d[A-Z]/.test(token ?? '')) return true;
  if (token === undefined || looksWritten(token)) return false;
  if (isCode && (isInAssets || ANGULAR.test(stem))) return true;
  // Elsewhere a name may be in any language or code, so it must also change between cases and digits as no word does.
  const parts = partsOf(token).length;
  if (!/[A-Z]/.test(token) || (isCode ? /\d{4}/ : /\d{3}/).test(token)) return false;
  return isOutput ? /^[A-Z2-7]+$/.test(token) || parts >= 3 : isCode && parts >= 4;
}
