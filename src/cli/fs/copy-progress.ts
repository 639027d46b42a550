import { posix } from 'node:path';
import { asOneLine } from '../../logging/logger.js';
import { formatSize } from '../../settings/units.js';
import type { Surroundings } from './shell.js';

const INTERVAL_MS = 1000;
/** A line that wraps cannot be erased. */
const MAX_NAME_CHARACTERS = 20;

/** Tells once a second how a copy is going, so a short one shows nothing. */
export class CopyProgress {
  private readonly startedAt = performance.now();
  private readonly timer: NodeJS.Timeout;
  private totalBytes = 0;
  private finishedFiles = 0;
  private current: { name: string; size: number | undefined; bytes: number } | undefined;

  constructor(line: Surroundings['progress']) {
    this.timer = setInterval(() => line.show(this.describe()), INTERVAL_MS).unref();
  }

  /** Passes on one file's content, and counts it. */
  async *count(
    path: string,
    size: number | undefined,
    content: AsyncIterable<Buffer>,
  ): AsyncIterable<Buffer> {
    const name = Array.from(asOneLine(posix.basename(path)))
      .slice(0, MAX_NAME_CHARACTERS)
      .join('');
    const file = { name, size, bytes: 0 };
    this.current = file;
    for await (const data of content) {
      this.current = file;
      file.bytes += data.length;
      this.totalBytes += data.length;
      yield data;
    }
    this.finishedFiles++;
  }

  stop(): void {
    clearInterval(this.timer);
  }

  private describe(): string {
    const seconds = (performance.now() - this.startedAt) / 1000;
    const rate = formatSize(Math.round(this.totalBytes / seconds));
    const total = `${formatSize(this.totalBytes)} at ${rate}/s, ${this.finishedFiles} file(s) done`;
    if (!this.current) return total;
    const { name, size, bytes } = this.current;
    return size
      ? `${total}, ${Math.min(100, Math.floor((100 * bytes) / size))}% of ${name}`
      : `${total}, now ${name}`;
  }
}
