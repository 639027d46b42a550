import { spawn, type ChildProcess } from 'node:child_process';
import { describeError } from '../../logging/errors.js';

export const CLEAN_END = 'exited with code 0';

/** Resolves, with words such as "was killed by SIGKILL", once the child has ended or not begun. */
export function endOf(child: ChildProcess): Promise<string> {
  return new Promise((resolve) => {
    child.on('error', (error) => {
      if (child.pid === undefined) resolve(`could not be run: ${describeError(error)}`);
    });
    child.once('exit', (code, signal) => {
      resolve(signal ? `was killed by ${signal}` : `exited with code ${String(code)}`);
    });
  });
}

/** Waits for `ended`, and sends `signal` to the child if that takes longer than `patienceMs`. */
export async function signalIfSlow(
  child: ChildProcess,
  ended: Promise<unknown>,
  patienceMs: number,
  signal: NodeJS.Signals,
): Promise<void> {
  const timer = setTimeout(() => child.kill(signal), patienceMs);
  await ended;
  clearTimeout(timer);
}

/**
 * Interrupts a child that cannot notice by itself that this process has died. A shell waits on a
 * pipe, which the kernel closes however we end.
 */
export function interruptWhenOrphaned(child: ChildProcess): void {
  if (child.pid === undefined) return;
  const script = 'read -r _; kill -INT "$1" && kill -CONT "$1"';
  const watchdog = spawn('/bin/sh', ['-c', script, 'banyan-watchdog', String(child.pid)], {
    cwd: '/',
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  // Without a watchdog, an orphan lives until the next start ends it.
  watchdog.on('error', () => undefined);
  child.once('exit', () => watchdog.kill('SIGKILL'));
}
