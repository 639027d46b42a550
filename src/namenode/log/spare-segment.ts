import { open, rename, rm, statfs } from 'node:fs/promises';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describeError } from '../../logging/errors.js';
import type { Logger } from '../../logging/logger.js';

const ZEROS = Buffer.alloc(2 ** 20);
const RETRY_MS = 500;

/**
 * The next segment file, written out in full ahead of need. Appends then change no file metadata,
 * which halves their latency, and a full disk shows itself here, before any change is at stake.
 */
export class SpareSegment {
  /** Why there is no spare, if the last attempt to make one failed. */
  obstacle: string | undefined;
  private ready: Promise<void> = Promise.resolve();
  private readonly closing = new AbortController();

  constructor(
    private readonly path: string,
    readonly header: Buffer,
    private readonly size: number,
    private readonly logger: Logger,
  ) {}

  /** Makes the first spare, or throws. */
  async prepare(): Promise<void> {
    try {
      await rm(this.path, { force: true });
      await this.write();
    } catch (error) {
      await rm(this.path, { force: true });
      const message = `The edit log cannot grow (${this.path}): ${describeError(error)}`;
      throw new Error(message, { cause: error });
    }
  }

  /** Waits for the spare, gives it its real name, and starts on the next. */
  async moveTo(path: string): Promise<void> {
    await this.ready;
    this.closing.signal.throwIfAborted();
    await rename(this.path, path);
    this.ready = this.prepareInTime();
  }

  async close(): Promise<void> {
    this.closing.abort();
    await this.ready;
  }

  private async prepareInTime(): Promise<void> {
    while (!this.closing.signal.aborted) {
      try {
        await this.prepare();
        if (this.obstacle) this.logger.info('The edit log has room again');
        this.obstacle = undefined;
        return;
      } catch (error) {
        if (!this.obstacle) this.logger.error(`Refusing changes. ${describeError(error)}`);
        this.obstacle = describeError(error);
        await sleep(RETRY_MS);
      }
    }
  }

  private async write(): Promise<void> {
    // Trying anyway would take the last free bytes from the database, again and again.
    const { bavail, bsize } = await statfs(dirname(this.path));
    if (bavail * bsize < this.size) throw new Error('ENOSPC: no space left on device');
    const file = await open(this.path, 'w', 0o600);
    try {
      await file.writeFile(this.header);
      for (let left = this.size - this.header.length; left > 0; left -= ZEROS.length) {
        await file.writeFile(ZEROS.subarray(0, Math.min(left, ZEROS.length)));
        // Syncing as we go keeps an append from queueing behind the whole file.
        await file.datasync();
      }
    } finally {
      await file.close();
    }
  }
}
