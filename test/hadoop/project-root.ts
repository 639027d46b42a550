import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

function findRoot(directory: string): string {
  if (existsSync(join(directory, 'package.json'))) return directory;
  if (dirname(directory) === directory) throw new Error('The harness is outside the checkout');
  return findRoot(dirname(directory));
}

/** Found by search, because the harness also runs compiled, from under `.cache/`. */
export const PROJECT_ROOT = findRoot(dirname(fileURLToPath(import.meta.url)));
