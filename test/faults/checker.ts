/** Builds and runs the Go program in checker/. */
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { PROJECT_ROOT } from '../hadoop/project-root.js';

export const FAULTS_CACHE = join(PROJECT_ROOT, '.cache/faults');
const BINARY = join(FAULTS_CACHE, 'checker');
const EXIT_VIOLATION = 3;

const run = promisify(execFile);
let building: Promise<unknown> | undefined;

export async function go(...args: string[]) {
  try {
    return (await run('go', args, { cwd: join(PROJECT_ROOT, 'test/faults/checker') })).stdout;
  } catch (cause) {
    const reason = cause.code === 'ENOENT' ? 'Go is not installed' : cause.stdout + cause.stderr;
    throw new Error(`go ${args.join(' ')} failed: ${reason}`, { cause });
  }
}

export function buildChecker() {
  return (building ??= go('build', '-buildvcs=false', '-o', BINARY, '.'));
}

/** Resolves with what is wrong, if anything. A search that runs out of time is no pass. */
export async function checkHistory(file: string) {
  await buildChecker();
  try {
    await run(BINARY, [file]);
    return undefined;
  } catch (error) {
    return { isViolation: error.code === EXIT_VIOLATION, report: error.stdout || error.message };
  }
}
