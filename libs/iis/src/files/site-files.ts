// Reads a site's web.config files into layers: one for each file, and one for each `<location>`.
import { dirname, join, resolve } from 'node:path';
import { UserError, type Report } from '@bellows/config';
import { isWithin } from '@bellows/static';
import { isWindowsPath, type Element } from '../element.ts';
import { conform, type Reading } from './conform.ts';
import { spelledOnDisk } from './find.ts';
import { SECTIONS } from './schema.ts';
import { IGNORED } from './shapes.ts';
import {
  attributeOf,
  readXmlFile,
  sameName,
  withDescendants,
  type XmlAttribute,
  type XmlElement,
} from './xml.ts';

const MAX_FILES = 2000;
const LOCATION = {
  ...SECTIONS,
  path: IGNORED,
  inheritInChildApplications: IGNORED,
  overrideMode: IGNORED,
  allowOverride: IGNORED,
};

const withSlashes = (path: string): string => path.replaceAll('\\', '/');

function lock(element: Element): Element {
  return { ...element, isLocked: true, children: element.children.map(lock) };
}

export class SiteFiles {
  readonly layers: Element[] = [];
  /** The files that were read, and those that they name for ASP.NET. None may be served. */
  readonly paths = new Set<string>();
  readonly #report: Report;
  readonly #declared = new Set<string>();
  #count = 0;

  constructor(report: Report) {
    this.#report = report;
  }

  /** `folder` is the URL path of the folder that the file configures. */
  add(document: XmlElement, path: string, folder: string): void {
    if (!sameName(document.name, 'configuration'))
      throw new UserError(
        `${document.at}: the outermost element is <${document.name}>, and must be <configuration>`,
      );
    this.#noteNames(document, path);
    const reading: Reading = {
      report: this.#report,
      declared: this.#declared,
      scope: folder,
      folder,
      include: (element, source) => this.#include(element, source, path),
    };
    const isLocation = ({ name }: XmlElement): boolean => sameName(name, 'location');
    const own = { ...document, children: document.children.filter((child) => !isLocation(child)) };
    this.layers.push(conform(own, 'configuration', SECTIONS, reading));
    // In applicationHost.config, a location's path starts with the name of a site.
    const sites = document.children.some(({ name }) => sameName(name, 'system.applicationHost'))
      ? new Set<string>()
      : undefined;
    for (const location of document.children.filter(isLocation))
      this.#report.attempt(location.at, '<location>', () => this.#addLocation(location, reading, sites));
  }

  #addLocation(location: XmlElement, reading: Reading, sites: Set<string> | undefined): void {
    const valueOf = (name: string): string => attributeOf(location, name)?.value.trim() ?? '';
    // With a misspelled path, what the location allows would hold for the whole folder.
    const unknown = location.attributes.find(
      ({ name }) => !Object.keys(LOCATION).some((known) => sameName(known, name)),
    );
    if (unknown) throw new UserError(`the attribute ${unknown.name} is not understood. Correct or remove it`);
    const names = withSlashes(valueOf('path'))
      .split('/')
      .filter((name) => !/^[.~]?$/.test(name));
    if (names.some((name) => name === '..' || /[*?]/.test(name)))
      throw new UserError(
        `the path ${JSON.stringify(valueOf('path'))} must name a file or folder below this one, with no wildcard`,
      );
    const site = sites && names.shift()?.toLowerCase();
    if (site !== undefined && (sites?.add(site).size ?? 0) > 1)
      throw new UserError("the file configures several sites. Keep only one site's locations");
    const scope = [reading.folder, ...names].join('/');
    const layer = conform(location, 'location', LOCATION, { ...reading, scope });
    const isFinal = sameName(valueOf('overrideMode'), 'Deny') || sameName(valueOf('allowOverride'), 'false');
    this.layers.push(isFinal ? lock(layer) : layer);
  }

  #noteNames(document: XmlElement, path: string): void {
    if (++this.#count > MAX_FILES)
      throw new UserError(`${path}: the site has more than ${MAX_FILES} configuration files`);
    this.paths.add(resolve(path));
    for (const element of withDescendants(document)) {
      if (element.attributes.some(({ name }) => name.startsWith('xdt:')))
        throw new UserError(
          `${element.at}: this is a transform of web.config. Give the file that publishing makes of it`,
        );
      const name = attributeOf(element, 'name')?.value.toLowerCase();
      if (/^section(Group)?$/i.test(element.name) && name !== undefined) this.#declared.add(name);
      const other =
        attributeOf(element, sameName(element.name, 'appSettings') ? 'file' : 'configSource') ??
        attributeOf(element, 'configSource');
      if (other?.value) this.paths.add(spelledOnDisk(resolve(dirname(path), withSlashes(other.value))));
    }
  }

  #include(element: XmlElement, { value, at }: XmlAttribute, from: string): XmlElement | undefined {
    let included: XmlElement | undefined;
    this.#report.attempt(at, 'configSource', () => {
      const path = spelledOnDisk(join(dirname(from), withSlashes(value)));
      if (isWindowsPath(value) || value.startsWith('/') || !isWithin(resolve(dirname(from)), resolve(path)))
        throw new UserError(`${value} must be a relative path within the folder of this file`);
      if (element.children.length + element.attributes.length > 1)
        throw new UserError(`<${element.name}> can hold nothing else`);
      const document = readXmlFile(path);
      this.#noteNames(document, path);
      if (!sameName(document.name, element.name))
        throw new UserError(
          `${document.at}: the outermost element is <${document.name}>, and must be <${element.name}>`,
        );
      if (withDescendants(document).some((each) => attributeOf(each, 'configSource')))
        throw new UserError(`${path} cannot have a configSource of its own`);
      included = document;
    });
    return included;
  }
}
