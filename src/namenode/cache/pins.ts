/** The readers that began at one flushed position, with no barrier between them. */
export interface Hold {
  readonly flushed: number;
  readers: number;
  /** Set by a barrier, after which no reader joins. */
  barrier: { readonly passed: Promise<void>; readonly pass: () => void } | undefined;
}

/**
 * Which changes must stay cached. A change is pinned until it is in the database and every read of
 * the database that began before then has been used up. So whoever holds rows from the database
 * can trust them for any key that the cache lacks.
 */
export class Pins {
  /** An upper bound on the memory that pinned entries take. */
  bytes = 0;
  /** Changes up to this position are not pinned. */
  released: number;
  /** The position of the newest change. */
  latest: number;
  /** Called when `released` has risen. */
  onRelease: () => void = () => undefined;
  private flushed: number;
  /** The oldest first. */
  private readonly holds: Hold[] = [];
  /** Pinned bytes by position, from `released + 1` on. */
  private readonly bytesAt: number[] = [];

  constructor(flushed: number) {
    this.released = this.latest = this.flushed = flushed;
  }

  add(position: number, bytes: number): void {
    const index = position - this.released - 1;
    while (this.bytesAt.length <= index) this.bytesAt.push(0);
    this.bytesAt[index]! += bytes;
    this.bytes += bytes;
    this.latest = position;
  }

  /** The position of a pinned change, from its low 32 bits, or 0 if it is not pinned. */
  pinnedPosition(lowBits: number): number {
    const distance = (lowBits - this.released) >>> 0;
    return distance > 0 && distance <= this.latest - this.released ? this.released + distance : 0;
  }

  /** Call this before reading the database, and `letGo` with its result when done with the rows. */
  hold(): Hold {
    let hold = this.holds.at(-1);
    if (hold?.flushed !== this.flushed || hold.barrier) {
      hold = { flushed: this.flushed, readers: 0, barrier: undefined };
      this.holds.push(hold);
    }
    hold.readers++;
    return hold;
  }

  letGo(hold: Hold): void {
    if (--hold.readers > 0) return;
    while (this.holds[0]?.readers === 0) this.holds.shift()!.barrier?.pass();
    this.release();
  }

  /** Resolves once every read of the database that has begun so far has been used up. */
  barrier(): Promise<void> {
    const newest = this.holds.at(-1);
    if (!newest) return Promise.resolve();
    if (!newest.barrier) {
      let pass!: () => void;
      newest.barrier = { passed: new Promise((resolve) => (pass = resolve)), pass };
    }
    return newest.barrier.passed;
  }

  markFlushed(position: number): void {
    this.flushed = position;
    this.release();
  }

  private release(): void {
    const position = this.holds[0]?.flushed ?? this.flushed;
    if (position === this.released) return;
    for (const bytes of this.bytesAt.splice(0, position - this.released)) this.bytes -= bytes;
    this.released = position;
    this.onRelease();
  }
}
