/** Whom PostgreSQL runs as, since it refuses to run as root, and how it reaches its files. */
import type { SpawnOptions } from 'node:child_process';
import { lchown, readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';

export interface Account {
  readonly uid: number;
  readonly gid: number;
}

const NOBODY: Account = { uid: 65534, gid: 65534 };

/** Undefined means our own account. */
export function serverAccount(): Account | undefined {
  if (process.geteuid?.() !== 0) return undefined;
  if (process.platform === 'linux') return NOBODY;
  throw new Error('PostgreSQL cannot run as root: use an ordinary account, or --database');
}

/** Options that run a PostgreSQL program in `directory`, deaf to the caller's PG* and locale. */
export function programOptions(directory: string): SpawnOptions {
  const env = { PATH: '/usr/bin:/bin', LC_ALL: 'C', TZ: 'UTC' };
  return { ...serverAccount(), cwd: directory, env };
}

/**
 * How a program started in `directory` should name it. PostgreSQL makes a relative path absolute,
 * whereas Linux's link works under folders closed to the account, and for a path of any length.
 */
export function pathFromWithin(directory: string): string {
  return process.platform === 'linux' ? '/proc/self/cwd' : directory;
}

/** Gives a tree to the server's account. Its top goes last, so an interrupted change is redone. */
export async function handOver(directory: string): Promise<void> {
  const account = serverAccount();
  if (!account || (await stat(directory)).uid === account.uid) return;
  for (const name of [...(await readdir(directory, { recursive: true })), '.']) {
    await lchown(join(directory, name), account.uid, account.gid);
  }
}
