/** The program of the thread that writes the log. It begins each write as soon as the last has ended. */
import { parentPort } from 'node:worker_threads';
import { describeError, errorCode } from '../../logging/errors.js';
import { finishWrite } from './segment-format.js';
import { SyncedAppender } from './synced-appender.js';
import { DURABLE, ENDED, FILLED, type WriterNews, type WriterWindow } from './writer-window.js';

const FULL_DISK_CODES = ['ENOSPC', 'EDQUOT'];
const FULL_DISK_RETRY_MS = 500;

const appender = new SyncedAppender();
const neverSet = new Int32Array(new SharedArrayBuffer(4));

function tell(news: WriterNews): void {
  parentPort!.postMessage(news);
}

/** Preallocation does not reserve room on a file system that copies on write. */
function appendWhenThereIsRoom(bytes: Buffer): number {
  for (let failures = 0; ; failures++) {
    try {
      const count = appender.append(bytes);
      if (failures > 0) tell({ fullDisk: undefined });
      return count;
    } catch (error) {
      if (!FULL_DISK_CODES.includes(errorCode(error) ?? '')) throw error;
      if (failures === 0) tell({ fullDisk: describeError(error) });
      Atomics.wait(neverSet, 0, 0, FULL_DISK_RETRY_MS);
    }
  }
}

parentPort!.on('message', ({ path, offset, memory, marks }: WriterWindow) => {
  const bytes = Buffer.from(memory);
  appender.open(path, offset);
  for (let durable = 0; ;) {
    Atomics.wait(marks, FILLED, durable);
    const filled = Atomics.load(marks, FILLED);
    if (filled === ENDED) return;
    const end = finishWrite(bytes, durable, filled);
    while (durable < end) durable += appendWhenThereIsRoom(bytes.subarray(durable, end));
    Atomics.store(marks, DURABLE, durable);
    Atomics.notify(marks, DURABLE);
  }
});
parentPort!.postMessage('ready');
