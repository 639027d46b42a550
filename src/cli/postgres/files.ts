/** The private server's directory: `password`, and PostgreSQL's own files in `data`. */
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import * as fs from 'node:fs/promises';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { makeDirectoryDurably, syncDirectory, writeFileDurably } from '../../disk/durable-files.js';
import { endOf } from '../processes/child.js';
import { handOver, pathFromWithin, programOptions, serverAccount } from './account.js';
import type { Binaries } from './binaries.js';

export const DATABASE_USER = 'banyan';
const DRAFT_PREFIX = 'draft-';

export interface ServerFiles {
  readonly data: string;
  readonly password: string;
}

export function isInitialized(directory: string): boolean {
  return existsSync(join(directory, 'data'));
}

/** Creates the server's files unless they exist, and checks that these binaries can use them. */
export async function prepareFiles(directory: string, binaries: Binaries): Promise<ServerFiles> {
  if (!isInitialized(directory)) await initialize(directory, binaries);
  const data = join(directory, 'data');
  const major = (await fs.readFile(join(data, 'PG_VERSION'), 'utf8')).trim();
  if (major !== binaries.major) {
    throw new Error(
      `${data} was made by PostgreSQL ${major}, and this Banyan has PostgreSQL ` +
        `${binaries.major}. Upgrade it with pg_upgrade, or serve it yourself and use --database.`,
    );
  }
  const password = (await fs.readFile(join(directory, 'password'), 'utf8')).trim();
  await handOver(data);
  // PostgreSQL insists on this mode, which a copy of the directory may have lost.
  await fs.chmod(data, 0o700);
  return { data, password };
}

/** Works in a draft that is renamed when whole, so `data` is never half made. */
async function initialize(directory: string, binaries: Binaries): Promise<void> {
  await makeDirectoryDurably(directory);
  await fs.chmod(directory, 0o700);
  await removeDrafts(directory);
  const password = randomBytes(24).toString('hex');
  await writeFileDurably(join(directory, 'password'), `${password}\n`, 0o600);
  const draft = await fs.mkdtemp(join(directory, DRAFT_PREFIX));
  try {
    await handOver(draft);
    await runInitdb(draft, password, binaries);
    await fs.rename(draft, join(directory, 'data'));
    await syncDirectory(directory);
  } finally {
    await removeDrafts(directory);
  }
}

async function removeDrafts(directory: string): Promise<void> {
  for (const name of await fs.readdir(directory)) {
    if (!name.startsWith(DRAFT_PREFIX)) continue;
    // An orphaned initdb may still be writing there.
    await fs.rm(join(directory, name), { recursive: true, force: true, maxRetries: 10 });
  }
}

async function runInitdb(draft: string, password: string, { bin }: Binaries): Promise<void> {
  // The account may have no path to this file, so it gets a descriptor.
  const passwordPath = `${draft}.password`;
  await fs.writeFile(passwordPath, password, { mode: 0o600 });
  const account = serverAccount();
  if (account) await fs.chown(passwordPath, account.uid, account.gid);
  const passwordFile = await fs.open(passwordPath, 'r');
  try {
    const flags = [
      `--pgdata=${pathFromWithin(draft)}`,
      `--username=${DATABASE_USER}`,
      '--pwfile=/dev/fd/3',
      '--auth=scram-sha-256',
      '--encoding=UTF8',
      '--locale=C',
      // Every commit waits while a new segment is filled with zeros and synced.
      '--wal-segsize=1',
    ];
    const initdb = spawn(join(bin, 'initdb'), flags, {
      ...programOptions(draft),
      detached: true,
      stdio: ['ignore', 'ignore', 'pipe', passwordFile.fd],
    });
    const [end, complaint] = await Promise.all([endOf(initdb), text(initdb.stderr!)]);
    if (initdb.exitCode !== 0) {
      const cause = /(?:FATAL|PANIC|error): +(.*)/.exec(complaint)?.[1] ?? `initdb ${end}`;
      throw new Error(`Cannot create the private database: ${cause}`);
    }
  } finally {
    await passwordFile.close();
  }
}
