/**
 * Finds and ends the processes that an earlier run left behind. They are known by a marker in their
 * command lines: a recorded process id may since have gone to a stranger.
 */
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readFileSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { errorCode } from '../../logging/errors.js';
import type { Logger } from '../../logging/logger.js';

const PATIENCE_MS = 30_000;
const POLL_MS = 20;

interface RunningProcess {
  readonly pid: number;
  /** Empty for a zombie. */
  readonly command: string;
}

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

function commandOf(pid: string): string {
  try {
    return readFileSync(`/proc/${pid}/cmdline`, 'utf8').replaceAll('\0', ' ');
  } catch {
    return '';
  }
}

async function listProcesses(): Promise<RunningProcess[]> {
  if (process.platform === 'linux') {
    const pids = readdirSync('/proc').filter((name) => /^\d+$/.test(name));
    return pids.map((pid) => ({ pid: Number(pid), command: commandOf(pid) }));
  }
  const ps = await promisify(execFile)('ps', ['-axww', '-o', 'pid=,command='], {
    maxBuffer: 2 ** 26,
  });
  return [...ps.stdout.matchAll(/^ *(\d+) (.*)$/gm)].map(([, pid, command]) => ({
    pid: Number(pid),
    command: command!,
  }));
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
  const marker = markerOf(directory);
  const marked = new RegExp(`^postgres: ${marker}: | --cluster_name=${marker}( |$)`);
  const deadline = performance.now() + PATIENCE_MS;
  for (let round = 0; ; round++) {
    const processes = await listProcesses();
    const pids = processes.filter(({ command }) => marked.test(command)).map(({ pid }) => pid);
    if (pids.length === 0) return;
    if (round === 0) logger.info(`Ending processes left by an earlier run: ${pids.join(', ')}`);
    if (performance.now() > deadline) {
      throw new Error(`Processes left by an earlier run do not end: ${pids.join(', ')}`);
    }
    pids.forEach(kill);
    await sleep(POLL_MS);
  }
}
