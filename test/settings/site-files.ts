import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { temporaryDirectory } from '../support/block-layer.js';

export const property = (name: string, value: unknown, more = '') =>
  `<property><name>${name}</name><value>${value}</value>${more}</property>`;

/** The first of `lines` is on line 2. */
export const site = (...lines: string[]) =>
  ['<configuration>', ...lines, '</configuration>'].join('\n');

export const siteWith = (values: object) =>
  site(...Object.entries(values).map(([name, value]) => property(name, value)));

/** Returns the directory, which by default lasts for one test. */
export function writeFiles(
  files: Record<string, string | Buffer>,
  directory = temporaryDirectory(),
) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    writeFileSync(join(directory, name), content);
  }
  return directory;
}
