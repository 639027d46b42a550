import { join } from 'node:path';
import { Child } from '../hadoop/child.js';
import { PROJECT_ROOT } from '../hadoop/project-root.js';

/** Runs the built `banyan bench`. */
export function runBench(...flags) {
  const args = [join(PROJECT_ROOT, 'dist', 'cli', 'main.js'), 'bench', ...flags];
  return new Child({ name: 'banyan bench', command: process.execPath, args }).result(100_000);
}
