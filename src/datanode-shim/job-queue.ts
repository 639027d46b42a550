import { describeError } from '../logging/errors.js';
import type { Logger } from '../logging/logger.js';

export interface JobQueueOptions {
  readonly maxRunning: number;
  readonly logger: Logger;
  readonly signal: AbortSignal;
  /** Called when the last job has ended. */
  readonly onEmpty?: () => void;
}

const MAX_WAITING = 10_000;

/** Runs commanded jobs a few at a time. The block manager repeats one that fails or is dropped. */
export class JobQueue {
  private readonly waiting = new Map<string, () => Promise<void>>();
  private readonly running = new Map<string, Promise<void>>();

  constructor(private readonly options: JobQueueOptions) {}

  /** The jobs that are running or waiting. */
  get size(): number {
    return this.waiting.size + this.running.size;
  }

  /** `description` is for the log. A job with the same one as an unfinished job is left out. */
  add(description: string, job: () => Promise<void>): void {
    if (this.running.has(description)) return;
    if (this.waiting.size >= MAX_WAITING) {
      this.options.logger.warn(`${description} is dropped: ${MAX_WAITING} jobs are waiting`);
      return;
    }
    this.waiting.set(description, job);
    this.startMore();
  }

  /** After the signal, resolves when the jobs that had begun have ended. */
  async settled(): Promise<void> {
    await Promise.all(this.running.values());
  }

  private startMore(): void {
    const { maxRunning, logger, signal, onEmpty } = this.options;
    for (const [description, job] of this.waiting) {
      if (this.running.size >= maxRunning || signal.aborted) return;
      this.waiting.delete(description);
      const ended = job()
        .catch((error: unknown) => {
          if (!signal.aborted) logger.warn(`${description} failed: ${describeError(error)}`);
        })
        .finally(() => {
          this.running.delete(description);
          this.startMore();
          if (this.size === 0) onEmpty?.();
        });
      this.running.set(description, ended);
    }
  }
}
