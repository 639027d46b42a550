import type { Worker } from 'node:worker_threads';
import { describeError } from '../../logging/errors.js';
import type { Logger } from '../../logging/logger.js';
import { startThread } from '../threads.js';
import type { LogRecord } from './log-store.js';
import { putRecord, sizeOfRecord } from './segment-format.js';
import { DURABLE, ENDED, FILLED, type WriterNews, type WriterWindow } from './writer-window.js';

const WINDOW_BYTES = 2 ** 20;

interface InFlight {
  /** Where the record ends in the window. */
  readonly end: number;
  readonly resolve: () => void;
  readonly reject: (error: Error) => void;
}

/**
 * Hands records to a thread through shared memory. While the thread is busy that takes no system
 * call, and one write follows another without waiting for the event loop.
 */
export class SegmentWriter {
  /** The length of the file, once all that is in flight has been written. */
  length = 0;
  /** Resolves when nothing that is in flight now still is. */
  drained = Promise.resolve();
  /** Why the present write cannot finish. */
  obstacle: string | undefined;
  private readonly usualMemory = new SharedArrayBuffer(WINDOW_BYTES);
  private window: WriterWindow | undefined;
  private bytes: Buffer = Buffer.alloc(0);
  private filled = 0;
  private readonly inFlight: InFlight[] = [];
  private isWatching = false;
  private failure: Error | undefined;

  private constructor(
    private readonly thread: Worker,
    location: string,
    logger: Logger,
  ) {
    const describe = (cause: string) => `Cannot write the edit log in ${location}: ${cause}`;
    this.thread.on('message', ({ fullDisk }: WriterNews) => {
      this.obstacle = fullDisk && describe(fullDisk);
      if (this.obstacle) logger.error(`Refusing changes. ${this.obstacle}`);
      else logger.info('The edit log has room again');
    });
    this.thread.on('error', (cause) =>
      this.fail(new Error(describe(describeError(cause)), { cause })),
    );
    this.thread.on('exit', () => this.fail(new Error(describe('it is closed'))));
  }

  static async start(location: string, logger: Logger): Promise<SegmentWriter> {
    return new SegmentWriter(await startThread('log/writer-thread.js'), location, logger);
  }

  /** Goes on in another file. Nothing may be in flight. */
  moveTo(path: string, length: number): void {
    this.length = length;
    this.openWindow(path, 0);
  }

  hasRoomFor(record: LogRecord): boolean {
    return this.filled + sizeOfRecord(record) <= this.bytes.length;
  }

  /** Resolves once the record is durable. Unless it has room, nothing may be in flight. */
  write(record: LogRecord): Promise<void> {
    if (this.failure) return Promise.reject(this.failure);
    const size = sizeOfRecord(record);
    if (!this.hasRoomFor(record)) this.openWindow(this.window!.path, size);
    putRecord(record, this.bytes, this.filled);
    this.length += size;
    this.filled += size;
    this.setFilled(this.filled);
    this.drained = new Promise((resolve, reject) => {
      this.inFlight.push({ end: this.filled, resolve, reject });
    });
    this.watch();
    return this.drained;
  }

  /** Resolves once no write is under way, and none can begin. */
  async close(): Promise<void> {
    await this.thread.terminate();
  }

  private openWindow(path: string, leastBytes: number): void {
    if (this.window) {
      this.setFilled(ENDED);
      Atomics.notify(this.window.marks, DURABLE);
    }
    const memory = leastBytes > WINDOW_BYTES ? new SharedArrayBuffer(leastBytes) : this.usualMemory;
    const marks = new Int32Array(new SharedArrayBuffer(4 * (DURABLE + 1)));
    this.window = { path, offset: this.length, memory, marks };
    this.bytes = Buffer.from(memory);
    this.filled = 0;
    this.thread.postMessage(this.window);
  }

  private setFilled(value: number): void {
    Atomics.store(this.window!.marks, FILLED, value);
    Atomics.notify(this.window!.marks, FILLED);
  }

  /** Settles what has become durable, and has itself called again when more has. */
  private watch(): void {
    const { inFlight } = this;
    const { marks } = this.window!;
    for (;;) {
      const durable = Atomics.load(marks, DURABLE);
      while (inFlight.length > 0 && inFlight[0]!.end <= durable) inFlight.shift()!.resolve();
      if (this.isWatching || inFlight.length === 0) return;
      const change = Atomics.waitAsync(marks, DURABLE, durable);
      if (!change.async) continue;
      this.isWatching = true;
      void change.value.then(this.resumeWatch);
    }
  }

  private readonly resumeWatch = (): void => {
    this.isWatching = false;
    this.watch();
  };

  private fail(error: Error): void {
    this.failure ??= error;
    for (const { reject } of this.inFlight.splice(0)) reject(this.failure);
    if (this.window) Atomics.notify(this.window.marks, DURABLE);
  }
}
