import { NO_CELL, type Cell, type Cells } from './cells.js';

const FIRST_BUCKETS = 16;

/** Spreads the bits of a 32-bit value. */
export function scramble(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return bits ^ (bits >>> 16);
}

/**
 * Chains of entries by hash. It grows by linear hashing, one bucket per insertion, so there is
 * never a pause to rehash, and buckets that are not yet in use take no physical memory.
 */
export class HashIndex {
  private readonly buckets: Int32Array;
  private size = 0;
  /** Buckets below `split` have been divided, and use one more bit of the hash than `mask`. */
  private mask = FIRST_BUCKETS - 1;
  private split = 0;

  constructor(
    private readonly cells: Cells,
    /** The word of an entry that links it to the next in its bucket. */
    private readonly link: number,
    maxBuckets: number,
    private readonly hashOf: (entry: Cell) => number,
  ) {
    this.buckets = new Int32Array(Math.max(FIRST_BUCKETS, maxBuckets));
  }

  first(hash: number): Cell {
    return this.buckets[this.bucketOf(hash)]!;
  }

  next(entry: Cell): Cell {
    return this.cells.get(entry, this.link);
  }

  insert(entry: Cell, hash: number): void {
    this.push(this.bucketOf(hash), entry);
    const bucketCount = this.mask + 1 + this.split;
    if (++this.size > bucketCount && bucketCount < this.buckets.length) this.divideBucket();
  }

  remove(entry: Cell, hash: number): void {
    const bucket = this.bucketOf(hash);
    let previous = this.buckets[bucket]!;
    if (previous === entry) {
      this.buckets[bucket] = this.next(entry);
    } else {
      while (this.next(previous) !== entry) {
        previous = this.next(previous);
        if (previous === NO_CELL) throw new Error('A cache entry is missing from its hash chain');
      }
      this.cells.set(previous, this.link, this.next(entry));
    }
    this.size--;
  }

  private bucketOf(hash: number): number {
    const bucket = hash & this.mask;
    return bucket < this.split ? hash & (this.mask * 2 + 1) : bucket;
  }

  private push(bucket: number, entry: Cell): void {
    this.cells.set(entry, this.link, this.buckets[bucket]!);
    this.buckets[bucket] = entry;
  }

  private divideBucket(): void {
    let entry = this.buckets[this.split]!;
    this.buckets[this.split] = NO_CELL;
    if (this.split++ === this.mask) {
      this.mask = this.mask * 2 + 1;
      this.split = 0;
    }
    while (entry !== NO_CELL) {
      const next = this.next(entry);
      this.push(this.bucketOf(this.hashOf(entry)), entry);
      entry = next;
    }
  }
}
