/** A killed process vanishes from the process list before its ports and locks come free. */
import { setTimeout as sleep } from 'node:timers/promises';
import { DirectoryInUseError } from '../../disk/directory-lock.js';
import { errorCode } from '../../logging/errors.js';
import { ListenError } from '../../protocol/address.js';

const POLL_MS = 50;

function isStillHeld(error: unknown): boolean {
  if (error instanceof ListenError) return errorCode(error.cause) === 'EADDRINUSE';
  return error instanceof DirectoryInUseError;
}

/** Repeats `take` while it finds a port or a directory in use, for at most `patienceMs`. */
export async function onceReleased<T>(patienceMs: number, take: () => T | Promise<T>): Promise<T> {
  const deadline = performance.now() + patienceMs;
  for (;;) {
    try {
      return await take();
    } catch (error) {
      if (!isStillHeld(error) || performance.now() >= deadline) throw error;
    }
    await sleep(POLL_MS);
  }
}
