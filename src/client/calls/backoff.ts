import { setTimeout as sleep } from 'node:timers/promises';
import { abortable } from '../abort.js';

const FIRST_DELAY_MS = 10;
const LONGEST_DELAY_MS = 1000;

/** Waits longer after each failure, and unevenly, so that clients do not come back all at once. */
export function backOff(failures: number, signal: AbortSignal | undefined): Promise<void> {
  const ceiling = Math.min(FIRST_DELAY_MS * 2 ** failures, LONGEST_DELAY_MS);
  return abortable(sleep(ceiling * (0.5 + Math.random() / 2)), signal);
}
