import { setTimeout as sleep } from 'node:timers/promises';

const RETRY_PAUSE_MS = 50;

/** Tries until it works, and in the end fails as the last attempt did. */
export async function persistently<T>(attempt: () => T | Promise<T>, signal: AbortSignal) {
  while (true) {
    try {
      return await attempt();
    } catch (error) {
      if (signal.aborted) throw error;
      await sleep(RETRY_PAUSE_MS);
    }
  }
}
