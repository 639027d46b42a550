/** Copies of the build that lack a safeguard, or have a bug. The suite has to find each of them out. */
import { cp, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { PROJECT_ROOT } from '../hadoop/project-root.js';
import { FAULTS_CACHE } from './checker.js';

/** A file in `dist/`, a text that it has once, and what takes its place. */
type Patch = readonly [file: string, text: string, replacement: string];

export const SAFEGUARDS: Record<string, readonly Patch[]> = {
  fencing: [
    // A NameNode takes its lease to last for ever, and is not told that it has a successor.
    ['cluster/leases/lease.js', 'get isHeld() {', 'get isHeld() { return true;'],
    ['cluster/leases/lease.js', 'this.reportLoss(error);', ''],
    // The successor leaves its sessions alone, and does not close its log to it.
    ['dbschema/process-leases.js', 'count(pg_terminate_backend(pid))', '0 * count(*) AS count'],
    ['dbschema/edit-log.js', 'FROM found WHERE epoch = $2 AND', 'FROM found WHERE $2 > 0 AND'],
    ['namenode/log/sql-log-store.js', 'if (found.epoch > epoch)', 'if (false)'],
    // Its flushes are dropped, but do not stop it.
    ['namenode/flush/flush-records.js', 'throw deposed(run);', 'return;'],
  ],
  'the wait for the log': [
    ['namenode/log/edit-log.js', 'if (position <= this.durablePosition) {', 'if (true) {'],
  ],
};

export const HALT_MESSAGE = 'The flusher has a bug';

export function buildWithout(safeguard: string) {
  return buildPatched(`without-${safeguard.replaceAll(' ', '-')}`, SAFEGUARDS[safeguard]);
}

/** A NameNode halts once it has flushed its tenth record. It loses nothing, and is restarted. */
export function buildThatHalts() {
  const advance = 'this.flushedPosition = batch.position;';
  const isTenth = 'this.flushedPosition < 10 && batch.position >= 10';
  const bug = `if (${isTenth}) throw new TypeError('${HALT_MESSAGE}');`;
  return buildPatched('halting', [['namenode/flush/flusher.js', advance, `${bug} ${advance}`]]);
}

/** Returns what stands for `banyan`, and the folder that it is in. */
async function buildPatched(folderName: string, patches: readonly Patch[]) {
  const folder = join(FAULTS_CACHE, folderName);
  await rm(join(folder, 'dist'), { recursive: true, force: true });
  for (const name of ['dist', 'package.json']) {
    await cp(join(PROJECT_ROOT, name), join(folder, name), { recursive: true });
  }
  for (const [file, text, replacement] of patches) {
    const path = join(folder, 'dist', file);
    const parts = (await readFile(path, 'utf8')).split(text);
    if (parts.length !== 2) throw new Error(`${file} has "${text}" ${parts.length - 1} times`);
    await writeFile(path, parts.join(replacement));
  }
  return { folder, program: [process.execPath, join(folder, 'dist/cli/main.js')] };
}
