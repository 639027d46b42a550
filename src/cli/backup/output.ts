/** Where `banyan backup` writes. */
import { randomBytes } from 'node:crypto';
import { rmSync, statSync } from 'node:fs';
import { open, realpath, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { syncDirectory } from '../../disk/durable-files.js';
import { describeError } from '../../logging/errors.js';
import { STOP_SIGNALS } from '../processes/daemon.js';

export type Write = (bytes: Buffer) => Promise<void>;

/** A file appears, or replaces the one of its name, only once `work` has succeeded. */
export function writingTo<T>(file: string, work: (write: Write) => Promise<T>): Promise<T> {
  return file === '-' ? toStandardOutput(work) : toFile(file, work);
}

function failingAs(target: string): (cause: unknown) => never {
  return (cause) => {
    throw new Error(`Cannot write to ${target}: ${describeError(cause)}`, { cause });
  };
}

function toStandardOutput<T>(work: (write: Write) => Promise<T>): Promise<T> {
  const { stdout } = process;
  if (stdout.isTTY) throw new Error('A backup is not text. Name a file, or redirect the output.');
  // The write that has failed reports it.
  stdout.on('error', () => undefined);
  return work((bytes) =>
    new Promise<void>((resolve, reject) => {
      stdout.write(bytes, (error) => (error ? reject(error) : resolve()));
    }).catch(failingAs('standard output')),
  );
}

async function toFile<T>(file: string, work: (write: Write) => Promise<T>): Promise<T> {
  const fail = failingAs(file);
  const existing = statSync(file, { throwIfNoEntry: false });
  if (existing?.isFile() === false) fail('it is not a regular file. Use - for standard output');
  const target = existing ? await realpath(file) : file;
  const draft = `${target}.partial-${randomBytes(4).toString('hex')}`;
  // It has every name and attribute, whatever their permissions.
  const handle = await open(draft, 'wx', 0o600).catch(fail);
  const giveUp = (signal: NodeJS.Signals) => {
    rmSync(draft, { force: true });
    process.kill(process.pid, signal);
  };
  for (const signal of STOP_SIGNALS) process.once(signal, giveUp);
  try {
    const result = await work((bytes) => handle.writeFile(bytes).catch(fail));
    await handle.sync().catch(fail);
    await rename(draft, target).catch(fail);
    await syncDirectory(dirname(target));
    return result;
  } finally {
    for (const signal of STOP_SIGNALS) process.off(signal, giveUp);
    await handle.close();
    await rm(draft, { force: true });
  }
}
