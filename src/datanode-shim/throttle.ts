import { setTimeout as sleep } from 'node:timers/promises';

/** Idle time earns credit up to this, which also makes up for timers that fire late. */
const BURST_MS = 100;

/** Keeps all its users together to a number of bytes per second. */
export class Throttle {
  /** When the bytes taken so far will have been paid for. */
  private paidAt = 0;

  constructor(
    public bytesPerSecond: number,
    private readonly signal: AbortSignal,
  ) {}

  /** Rejects once the signal is aborted. */
  async take(bytes: number): Promise<void> {
    this.signal.throwIfAborted();
    const now = performance.now();
    this.paidAt = Math.max(this.paidAt, now - BURST_MS) + (1000 * bytes) / this.bytesPerSecond;
    if (this.paidAt > now) await sleep(this.paidAt - now, undefined, { signal: this.signal });
  }
}
