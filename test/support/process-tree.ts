import { execFileSync } from 'node:child_process';
import { readFileSync, readdirSync } from 'node:fs';

function readStat(pid: string) {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    const [state, parent] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return [[pid, parent, state]];
  } catch {
    return [];
  }
}

/** Every process but the zombies. */
function livingProcesses() {
  const rows =
    process.platform === 'linux'
      ? readdirSync('/proc')
          .filter((name) => /^\d+$/.test(name))
          .flatMap(readStat)
      : execFileSync('ps', ['-axo', 'pid=,ppid=,state='], { encoding: 'utf8' })
          .trim()
          .split('\n')
          .map((line) => line.trim().split(/ +/));
  return rows
    .filter(([, , state]) => !state.startsWith('Z'))
    .map(([pid, parent]) => ({ pid: Number(pid), parent: Number(parent) }));
}

/** A process and its descendants, parents first. */
export function processTree(root: number): number[] {
  const processes = livingProcesses();
  const tree = [root];
  for (const member of tree) {
    tree.push(...processes.filter(({ parent }) => parent === member).map(({ pid }) => pid));
  }
  return tree;
}

export function stillAlive(pids: readonly number[]): number[] {
  return livingProcesses()
    .map(({ pid }) => pid)
    .filter((pid) => pids.includes(pid));
}

/** Passes over those that have already ended. */
export function signalAll(pids: readonly number[], signal: NodeJS.Signals) {
  for (const pid of pids) {
    try {
      process.kill(pid, signal);
    } catch (error) {
      if (error.code !== 'ESRCH') throw error;
    }
  }
}
