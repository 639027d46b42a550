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
  /** The number of readers by the flushed position that they saw. Keys are inserted in order. */
  private readonly holds = new Map<number, number>();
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

  /**
   * The position of a pinned change, from its low 32 bits, or 0 if it is not pinned. An entry that
   * is 2^32 positions old passes for pinned, which only keeps it, or its reader, a moment longer.
   */
  pinnedPosition(lowBits: number): number {
    const distance = (lowBits - this.released) >>> 0;
    return distance > 0 && distance <= this.latest - this.released ? this.released + distance : 0;
  }

  /** Call this before reading the database, and `letGo` with its result when done with the rows. */
  hold(): number {
    this.holds.set(this.flushed, (this.holds.get(this.flushed) ?? 0) + 1);
    return this.flushed;
  }

  letGo(hold: number): void {
    const others = this.holds.get(hold)! - 1;
    if (others > 0) {
      this.holds.set(hold, others);
    } else {
      this.holds.delete(hold);
      this.release();
    }
  }

  markFlushed(position: number): void {
    this.flushed = position;
    this.release();
  }

  private release(): void {
    const [oldestHold] = this.holds.keys();
    const position = oldestHold ?? this.flushed;
    if (position === this.released) return;
    for (const bytes of this.bytesAt.splice(0, position - this.released)) this.bytes -= bytes;
    this.released = position;
    this.onRelease();
  }
}
