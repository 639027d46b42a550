/** What the operations that open and close an existing file have in common. */
import { backOff } from '../calls/backoff.js';
import type { Caller } from '../calls/caller.js';
import { exceptionName, Failure, reasonOf } from '../failures.js';
import type { Session } from '../session.js';
import { unlessDirectory } from '../tree/lookups.js';

/** Asks until the file is closed. `awaited` is what DataNodes have to have done to its last block. */
export async function awaitClosing(
  { settings }: Session,
  { signal }: Caller,
  ask: () => Promise<{ result: boolean }>,
  awaited: string,
): Promise<void> {
  const deadline = performance.now() + settings.callTimeoutMs;
  for (let tries = 0; !(await ask()).result; tries++) {
    if (performance.now() >= deadline) {
      throw new Failure(
        'ETIMEDOUT',
        `the file cannot be closed, because too few DataNodes have ${awaited} its last block`,
      );
    }
    await backOff(tries, signal);
  }
}

export async function refusalToReopen(
  caller: Caller,
  path: string,
  error: unknown,
): Promise<unknown> {
  return exceptionName(error) === 'AlreadyBeingCreatedException'
    ? new Failure('EBUSY', reasonOf(error), error)
    : unlessDirectory(caller, path, error);
}
