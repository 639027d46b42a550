import { NO_CELL, type Cell, type Cells } from './cells.js';
import { ID_CHAIN, type Entries } from './entries.js';
import { scramble } from './scramble.js';

export const BYTES_PER_ID = 4;
const FIRST_BUCKETS = 16;
/** Consecutive ids go to consecutive buckets, in runs that the processor's cache can follow. */
const RUN = 256;

/**
 * Inodes by id, in chains. It grows by linear hashing, one bucket per insertion, so there is never
 * a pause to rehash, and buckets that are not yet in use take no physical memory.
 */
export class IdIndex {
  size = 0;
  private readonly buckets: Int32Array;
  /** Buckets below `split` have been divided, and use one more bit of the hash than `mask`. */
  private mask = FIRST_BUCKETS - 1;
  private split = 0;

  constructor(
    private readonly cells: Cells,
    private readonly entries: Entries,
    maxBuckets: number,
  ) {
    this.buckets = new Int32Array(Math.max(FIRST_BUCKETS, maxBuckets));
  }

  find(id: number): Cell {
    let entry = this.buckets[this.bucketOf(id)]!;
    while (entry !== NO_CELL && this.entries.id(entry) !== id) entry = this.next(entry);
    return entry;
  }

  insert(entry: Cell): void {
    this.push(entry);
    const bucketCount = this.mask + 1 + this.split;
    if (++this.size > bucketCount && bucketCount < this.buckets.length) this.divideBucket();
  }

  remove(entry: Cell): void {
    const bucket = this.bucketOf(this.entries.id(entry));
    let previous = this.buckets[bucket]!;
    if (previous === entry) {
      this.buckets[bucket] = this.next(entry);
    } else {
      while (this.next(previous) !== entry) {
        previous = this.next(previous);
        if (previous === NO_CELL) throw new Error('A cache entry is missing from its chain');
      }
      this.cells.set(previous, ID_CHAIN, this.next(entry));
    }
    this.size--;
  }

  private next(entry: Cell): Cell {
    return this.cells.get(entry, ID_CHAIN);
  }

  private bucketOf(id: number): number {
    const hash = (scramble((id / RUN) | 0) + (id | 0)) | 0;
    const bucket = hash & this.mask;
    return bucket < this.split ? hash & (this.mask * 2 + 1) : bucket;
  }

  private push(entry: Cell): void {
    const bucket = this.bucketOf(this.entries.id(entry));
    this.cells.set(entry, ID_CHAIN, this.buckets[bucket]!);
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
      this.push(entry);
      entry = next;
    }
  }
}
