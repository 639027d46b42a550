/** The pause in a loop that runs at intervals, and sooner when asked to. */
export class Alarm {
  private hasRung = false;
  private wake: (() => void) | undefined;

  /** Once `signal` is aborted, no pause lasts. */
  constructor(private readonly signal: AbortSignal) {
    signal.addEventListener('abort', () => this.ring(), { once: true });
  }

  /** Ends the present pause, or else the next. */
  ring(): void {
    this.hasRung = true;
    this.wake?.();
  }

  async pause(milliseconds: number): Promise<void> {
    if (!this.hasRung && !this.signal.aborted) {
      const timer = setTimeout(() => this.ring(), milliseconds);
      await new Promise<void>((wake) => (this.wake = wake));
      clearTimeout(timer);
    }
    this.hasRung = false;
  }
}
