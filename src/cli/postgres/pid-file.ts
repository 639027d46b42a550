/** The file in which a PostgreSQL server records that it holds a directory. */
import { readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { errorCode } from '../../logging/errors.js';
import { findProcesses } from '../processes/process-list.js';

/** Neither one of a server's children nor a server that Banyan started. */
const STARTED_BY_HAND = /^(?!postgres: |.* --cluster_name=banyan-)/;

export function pidFileOf(data: string): string {
  return join(data, 'postmaster.pid');
}

/** Empty if there is no such file. */
export async function readPidFile(data: string): Promise<string[]> {
  return (await readFile(pidFileOf(data), 'utf8').catch(() => undefined))?.split('\n') ?? [];
}

/** A server works in its data directory. Where the system does not tell, it may be this one. */
async function mayWorkIn(pid: number, data: string): Promise<boolean> {
  if (process.platform !== 'linux') return true;
  try {
    const [its, ours] = await Promise.all([stat(`/proc/${pid}/cwd`), stat(data)]);
    return its.dev === ours.dev && its.ino === ours.ino;
  } catch (error) {
    return errorCode(error) !== 'ENOENT';
  }
}

export async function checkNotServedByHand(data: string): Promise<void> {
  const [recorded] = await readPidFile(data);
  if (recorded === undefined) return;
  const holder = (await findProcesses(STARTED_BY_HAND)).find(({ pid }) => pid === Number(recorded));
  if (holder?.program !== 'postgres' || holder.uid !== (await stat(pidFileOf(data))).uid) return;
  if (!(await mayWorkIn(holder.pid, data))) return;
  throw new Error(
    `${data} is in use by a PostgreSQL server that Banyan did not start (pid ${holder.pid}). ` +
      'Stop it, or name it with --database.',
  );
}
