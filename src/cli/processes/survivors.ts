/**
 * Finds and ends the processes that an earlier run left behind. They are known by a marker in their
 * command lines: a recorded process id may since have gone to a stranger.
 */
import { createHash } from 'node:crypto';
import { realpathSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode } from '../../logging/errors.js';
import type { Logger } from '../../logging/logger.js';
import { findProcesses } from './process-list.js';

const PATIENCE_MS = 30_000;
const POLL_MS = 20;
const PROGRAMS = ['postgres', 'node', basename(process.execPath)];

/** A copy of the directory gets another marker. */
function markerOf(directory: string): string {
  const { dev, ino } = statSync(directory, { bigint: true });
  const hash = createHash('sha256').update(`${dev}:${ino}:${realpathSync(directory)}`);
  return `banyan-${hash.digest('hex').slice(0, 16)}`;
}

/** Marks a process as working in `directory`. PostgreSQL repeats it in its children's titles. */
export function markerArgument(directory: string): string {
  return `--cluster_name=${markerOf(directory)}`;
}

/** Anyone can put the marker in a command line, as a `grep` for it does. */
async function findSurvivors(directory: string): Promise<number[]> {
  const marker = markerOf(directory);
  const marked = new RegExp(`^postgres: ${marker}: | --cluster_name=${marker}( |$)`);
  const accounts = [process.geteuid?.(), statSync(directory).uid];
  return (await findProcesses(marked))
    .filter(({ uid, program }) => accounts.includes(uid) && PROGRAMS.includes(program))
    .map(({ pid }) => pid);
}

function kill(pid: number): void {
  try {
    process.kill(pid, 'SIGKILL');
  } catch (error) {
    if (errorCode(error) === 'ESRCH') return;
    throw new Error(`Cannot end process ${pid}, left by another user's run`, { cause: error });
  }
}

/** The caller must hold the lock that covers `directory`, so that no marked process is wanted. */
export async function endSurvivors(directory: string, logger: Logger): Promise<void> {
  const deadline = performance.now() + PATIENCE_MS;
  for (let round = 0; ; round++) {
    const pids = await findSurvivors(directory);
    if (pids.length === 0) return;
    if (round === 0) logger.info(`Ending processes left by an earlier run: ${pids.join(', ')}`);
    if (performance.now() > deadline) {
      throw new Error(`Processes left by an earlier run do not end: ${pids.join(', ')}`);
    }
    pids.forEach(kill);
    await sleep(POLL_MS);
  }
}
