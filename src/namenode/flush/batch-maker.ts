import { once } from 'node:events';
import type { Worker } from 'node:worker_threads';
import type { FlushBatch } from '../../dbschema/flush-batch.js';
import type { LogRecord } from '../log/log-store.js';
import { startThread } from '../threads.js';
import { coalesce } from './coalescer.js';

/** This much takes about as long to coalesce as to pass to a thread and back. */
const MAX_INLINE_BYTES = 32 * 1024;

/** Coalesces records, one batch at a time, and leaves the large ones to a thread. */
export class BatchMaker {
  private failure: Error | undefined;
  /** Shared and used again, because large buffers that die are slow to be collected. */
  private memory = Buffer.alloc(0) as Buffer;

  private constructor(
    private readonly thread: Worker,
    private readonly namenode: string,
    private readonly signal: AbortSignal,
  ) {
    thread.on('error', (error) => (this.failure = error));
    signal.addEventListener('abort', () => void thread.terminate(), { once: true });
  }

  /** The thread lasts until `signal` aborts. */
  static async start(namenode: string, signal: AbortSignal): Promise<BatchMaker> {
    return new BatchMaker(await startThread('flush/coalescer-thread.js'), namenode, signal);
  }

  async make(records: readonly LogRecord[]): Promise<FlushBatch> {
    const { namenode, signal } = this;
    const stretch = { namenode, position: records.at(-1)!.position, entries: this.join(records) };
    if (stretch.entries.length <= MAX_INLINE_BYTES) return coalesce(stretch);
    if (this.failure) throw this.failure;
    this.thread.postMessage(stretch);
    const [batch] = (await once(this.thread, 'message', { signal })) as [FlushBatch];
    return batch;
  }

  private join(records: readonly LogRecord[]): Buffer {
    const size = records.reduce((sum, { payload }) => sum + payload.length, 0);
    if (size > this.memory.length) this.memory = Buffer.from(new SharedArrayBuffer(2 * size));
    let at = 0;
    for (const { payload } of records) at += payload.copy(this.memory, at);
    return this.memory.subarray(0, size);
  }
}
