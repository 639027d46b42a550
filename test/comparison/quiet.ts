import { cpus } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';

const SAMPLE_MS = 250;
const MAX_SAMPLES = 20;
const QUIET_BUSY_CORES = 0.2;

function busyMs(): number {
  return cpus().reduce((sum, { times }) => sum + times.user + times.nice + times.sys, 0);
}

/**
 * Waits for the processors to fall idle, so that one side's leftovers (a vacuum, a collection) do
 * not slow the other's turn. Returns false if they did not within a few seconds.
 */
export async function waitForQuiet(): Promise<boolean> {
  for (let sample = 0; sample < MAX_SAMPLES; sample++) {
    const before = busyMs();
    await sleep(SAMPLE_MS);
    if (busyMs() - before <= QUIET_BUSY_CORES * SAMPLE_MS) return true;
  }
  return false;
}
