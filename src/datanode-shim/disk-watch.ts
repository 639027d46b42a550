import { join } from 'node:path';
import { writeFileDurably } from '../disk/durable-files.js';
import { describeError, errorCode } from '../logging/errors.js';
import { Alarm } from './alarm.js';
import type { TransferContext } from './transfer/transfer-context.js';

const HEARTBEATS_PER_PROBE = 10;
const FAILURES_IN_A_ROW = 2;
/** A disk that is full, or a process that has too many files open, has not failed. */
const FATAL_CODES = new Set(['EIO', 'EROFS', 'ENOENT', 'ENOTDIR', 'ENXIO', 'ENODEV', 'ESTALE']);

/** Ends with the signal. It rejects once the disk has failed, and the cluster has been told. */
export async function watchDisk(
  directory: string,
  { messenger, settings, signal }: TransferContext,
): Promise<void> {
  const alarm = new Alarm(signal);
  for (let failures = 0; ;) {
    await alarm.pause(HEARTBEATS_PER_PROBE * settings.heartbeatIntervalMs);
    if (signal.aborted) return;
    try {
      await writeFileDurably(join(directory, 'disk-probe'), 'The disk takes writes.\n');
      failures = 0;
    } catch (error) {
      if (!FATAL_CODES.has(errorCode(error) ?? '') || ++failures < FAILURES_IN_A_ROW) continue;
      const problem = `The DataNode's disk has failed: ${describeError(error)}`;
      await messenger.reportFailedDisk(problem);
      throw new Error(problem, { cause: error });
    }
  }
}
