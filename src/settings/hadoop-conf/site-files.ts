/** Reads the properties of `core-site.xml` and `hdfs-site.xml`, by the rules of Hadoop's `Configuration`. */
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { XmlElement } from '@rgrove/parse-xml';
import { currentName } from './deprecated-names.js';
import { XmlFile } from './xml-file.js';

export interface Property {
  /** With its variables still in it. */
  readonly value: string;
  /** Its file and line. */
  readonly place: string;
}

export interface SiteFiles {
  /** By their current names. */
  readonly properties: ReadonlyMap<string, Property>;
  /** What Hadoop passes over too, but is probably a mistake. */
  readonly warnings: readonly string[];
}

const SITE_FILES = ['core-site.xml', 'hdfs-site.xml'];
const MAX_INCLUDES = 100;

export async function readSiteFiles(directory: string): Promise<SiteFiles> {
  const files = await Promise.all(SITE_FILES.map((name) => XmlFile.read(join(directory, name))));
  if (!files.some(Boolean))
    throw new Error(`There is no ${SITE_FILES.join(' or ')} in ${directory}`);
  const reader = new SiteReader(directory);
  for (const file of files.filter((each) => each !== undefined)) {
    if (nameOf(file.root) !== 'configuration')
      throw new Error(`${file.placeOf(file.root)}: expected <configuration>`);
    await reader.read(file.root, [file]);
  }
  return reader;
}

/** A file, and then those through which it was included. */
type Trail = readonly [XmlFile, ...XmlFile[]];

class SiteReader implements SiteFiles {
  readonly properties = new Map<string, Property>();
  readonly warnings: string[] = [];
  private readonly finalKeys = new Set<string>();
  private includes = 0;

  constructor(private readonly directory: string) {}

  async read(element: XmlElement, trail: Trail): Promise<void> {
    const name = nameOf(element);
    if (name === 'include') return this.include(element, trail);
    if (name === 'property') this.take(element, trail[0].placeOf(element));
    for (const child of childrenOf(element)) await this.read(child, trail);
  }

  private take(element: XmlElement, place: string): void {
    const field = (name: string) => {
      const children = childrenOf(element).filter((child) => nameOf(child) === name);
      // Hadoop would keep the last. Usually two properties have run together, and one would be lost.
      if (children.length > 1)
        throw new Error(`${place}: the property has more than one <${name}>`);
      return children[0]?.text ?? element.attributes[name];
    };
    const [key, value] = [currentName(field('name')?.trim() ?? ''), field('value')];
    if (key === '') {
      this.warnings.push(`${place}: the property has no name`);
    } else if (this.finalKeys.has(key)) {
      if (value && value !== this.properties.get(key)?.value)
        this.warnings.push(`${place}: ${key} is final, and keeps its earlier value`);
    } else {
      if (value) this.properties.set(key, { value, place });
      if (field('final')?.trim().toLowerCase() === 'true') this.finalKeys.add(key);
    }
  }

  private async include(element: XmlElement, trail: Trail): Promise<void> {
    const place = trail[0].placeOf(element);
    const { href } = element.attributes;
    if (!href) throw new Error(`${place}: the include has no href`);
    if (++this.includes > MAX_INCLUDES)
      throw new Error(`${place}: there are more than ${MAX_INCLUDES} includes`);

    const path = localPathOf(href, place);
    // Hadoop looks on its class path first, and the directory is on that.
    const file =
      (await XmlFile.read(resolve(this.directory, path))) ??
      (await XmlFile.read(resolve(dirname(trail[0].path), path)));
    if (!file) {
      const fallback = childrenOf(element).find((child) => nameOf(child) === 'fallback');
      if (!fallback) throw new Error(`${place}: there is no file ${href} to include`);
      return this.read(fallback, trail);
    }
    if (trail.some((each) => resolve(each.path) === file.path))
      throw new Error(`${place}: ${href} includes itself`);
    return this.read(file.root, [file, ...trail]);
  }
}

function localPathOf(href: string, place: string): string {
  if (!/^[a-z][a-z\d+.-]+:/i.test(href)) return href;
  try {
    return fileURLToPath(href);
  } catch {
    throw new Error(`${place}: only files on this machine can be included`);
  }
}

/** Hadoop pays no heed to namespaces. */
function nameOf({ name }: XmlElement): string {
  return name.slice(name.indexOf(':') + 1);
}

function childrenOf({ children }: XmlElement): XmlElement[] {
  return children.filter((child) => child instanceof XmlElement);
}
