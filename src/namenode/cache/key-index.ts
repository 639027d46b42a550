import { NO_CELL, type Cell } from './cells.js';

const SLOTS = 1024;
const LAST_SLOT = SLOTS - 1;
const MAX_LOAD = 0.8 * SLOTS;
/** A page is at least half as full as `MAX_LOAD`, on average, and a slot is two words. */
export const MAX_BYTES_PER_KEY = Math.ceil((SLOTS * 8) / (MAX_LOAD / 2));

/** Open addressing. Slot `n` is a cell at `2n` and its hash at `2n + 1`. */
class Page {
  readonly slots = new Int32Array(2 * SLOTS);
  size = 0;

  /** All its hashes have their top `depth` bits in common. */
  constructor(public depth: number) {}

  insert(entry: Cell, hash: number): void {
    const { slots } = this;
    let slot = hash & LAST_SLOT;
    while (slots[2 * slot] !== NO_CELL) slot = (slot + 1) & LAST_SLOT;
    slots[2 * slot] = entry;
    slots[2 * slot + 1] = hash;
    this.size++;
  }

  remove(entry: Cell, hash: number): void {
    const { slots } = this;
    let hole = hash & LAST_SLOT;
    for (; slots[2 * hole] !== entry; hole = (hole + 1) & LAST_SLOT) {
      if (slots[2 * hole] === NO_CELL) throw new Error('A cache entry is missing from its index');
    }
    // Moves up the later slots that could no longer be reached across the hole.
    for (
      let slot = (hole + 1) & LAST_SLOT;
      slots[2 * slot] !== NO_CELL;
      slot = (slot + 1) & LAST_SLOT
    ) {
      if (((slot - slots[2 * slot + 1]!) & LAST_SLOT) < ((slot - hole) & LAST_SLOT)) continue;
      slots[2 * hole] = slots[2 * slot]!;
      slots[2 * hole + 1] = slots[2 * slot + 1]!;
      hole = slot;
    }
    slots[2 * hole] = NO_CELL;
    this.size--;
  }
}

/**
 * Entries by the hash of their key, by extendible hashing: it grows one small page at a time, so
 * there is never a pause to rehash. Hashes are kept beside the cells, because looking at an entry
 * costs a trip to main memory; neither a miss nor growing has to.
 */
export class KeyIndex<Key> {
  /** By the top `depth` bits of the hash. A page of lesser depth stands here several times. */
  private pages = [new Page(1), new Page(1)];
  private depth = 1;
  private readonly moving = new Int32Array(2 * SLOTS);

  constructor(private readonly entries: { hasKey(entry: Cell, key: Key): boolean }) {}

  find(key: Key, hash: number): Cell {
    const { slots } = this.pageOf(hash);
    for (let slot = hash & LAST_SLOT; ; slot = (slot + 1) & LAST_SLOT) {
      const entry = slots[2 * slot]!;
      if (entry === NO_CELL) return NO_CELL;
      if (slots[2 * slot + 1] === hash && this.entries.hasKey(entry, key)) return entry;
    }
  }

  insert(entry: Cell, hash: number): void {
    if (this.pageOf(hash).size >= MAX_LOAD) this.splitPageOf(hash);
    this.pageOf(hash).insert(entry, hash);
  }

  remove(entry: Cell, hash: number): void {
    this.pageOf(hash).remove(entry, hash);
  }

  private pageOf(hash: number): Page {
    return this.pages[hash >>> (32 - this.depth)]!;
  }

  private splitPageOf(hash: number): void {
    const page = this.pageOf(hash);
    if (page.depth === this.depth) {
      const { pages } = this;
      this.pages = Array.from({ length: 2 * pages.length }, (_, index) => pages[index >> 1]!);
      this.depth++;
    }
    const half = 2 ** (this.depth - ++page.depth);
    const upperStart = ((hash >>> (32 - page.depth)) | 1) * half;
    this.pages.fill(new Page(page.depth), upperStart, upperStart + half);

    const { moving } = this;
    moving.set(page.slots);
    page.slots.fill(NO_CELL);
    page.size = 0;
    for (let at = 0; at < moving.length; at += 2) {
      if (moving[at] !== NO_CELL) this.pageOf(moving[at + 1]!).insert(moving[at]!, moving[at + 1]!);
    }
  }
}
