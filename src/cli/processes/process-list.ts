import { execFile } from 'node:child_process';
import { readFileSync, readdirSync } from 'node:fs';
import { basename } from 'node:path';
import { promisify } from 'node:util';

export interface RunningProcess {
  readonly pid: number;
  readonly uid: number;
  /** The name of its executable, without the folder. */
  readonly program: string;
  readonly command: string;
}

function readFromProc(pid: string, pattern: RegExp): RunningProcess[] {
  try {
    const words = readFileSync(`/proc/${pid}/cmdline`, 'utf8').split('\0');
    const command = words.join(' ');
    if (!pattern.test(command)) return [];
    const uid = Number(/^Uid:\s+(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]);
    // PostgreSQL's children replace their arguments with a title. Not even root may always read
    // the link `exe` of another account's process.
    const program = command.startsWith('postgres: ') ? 'postgres' : basename(words[0]!);
    return [{ pid: Number(pid), uid, program, command }];
  } catch {
    return [];
  }
}

/** The processes whose command lines match. A zombie has none. */
export async function findProcesses(pattern: RegExp): Promise<RunningProcess[]> {
  if (process.platform === 'linux') {
    const pids = readdirSync('/proc').filter((name) => /^\d+$/.test(name));
    return pids.flatMap((pid) => readFromProc(pid, pattern));
  }
  const ps = await promisify(execFile)('ps', ['-axww', '-o', 'pid=,uid=,ucomm=,command='], {
    maxBuffer: 2 ** 26,
  });
  return [...ps.stdout.matchAll(/^ *(\d+) +(\d+) +(\S+) +(.*)$/gm)]
    .map(([, pid, uid, program, command]) => ({
      pid: Number(pid),
      uid: Number(uid),
      program: program!,
      command: command!,
    }))
    .filter(({ command }) => pattern.test(command));
}
