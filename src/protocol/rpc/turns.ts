/**
 * How long connections are served before the event loop looks for finished I/O. It is about one
 * synced write to a fast disk, so that replies and the next write are not left waiting.
 */
const ROUND_MS = 0.15;

/** Serves connections that have input, first come first served, a short round at a time. */
export class Turns {
  private waiting: (() => void)[] = [];
  private next = 0;
  private isScheduled = false;

  request(turn: () => void): void {
    this.waiting.push(turn);
    if (this.isScheduled) return;
    this.isScheduled = true;
    setImmediate(this.serveRound);
  }

  private readonly serveRound = (): void => {
    const roundEnd = performance.now() + ROUND_MS;
    do this.waiting[this.next++]!();
    while (this.next < this.waiting.length && performance.now() < roundEnd);

    if (this.next * 2 >= this.waiting.length) {
      this.waiting = this.waiting.slice(this.next);
      this.next = 0;
    }
    this.isScheduled = this.waiting.length > 0;
    if (this.isScheduled) setImmediate(this.serveRound);
  };
}
