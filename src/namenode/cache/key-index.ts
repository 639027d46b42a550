import { NO_CELL, type Cell } from './cells.js';

/** A page is an open-addressed table. A slot is two words: a cell, and the hash of its key. */
const PAGE_WORDS = 2048;
const IN_PAGE = PAGE_WORDS - 2;
const MAX_LOAD = Math.floor(0.8 * (PAGE_WORDS / 2));
/** Pages are at least half as full as `MAX_LOAD`, on average. */
export const MAX_BYTES_PER_KEY = Math.round((PAGE_WORDS * 4) / (MAX_LOAD / 2));

/**
 * Entries by the hash of their key, by extendible hashing: it grows one small page at a time, so
 * there is never a pause to rehash. Hashes are kept beside the cells, because looking at an entry
 * costs a trip to main memory; neither a miss nor growing has to.
 */
export class KeyIndex<Key> {
  /** Every page. Those that are not yet in use take no physical memory. */
  private words: Int32Array;
  private readonly sizes = [0, 0];
  /** How many top bits the hashes in each page have in common. */
  private readonly depths = [1, 1];
  /** Pages by the top `depth` bits of the hash. One of lesser depth stands here several times. */
  private directory = Int32Array.of(0, 1);
  private depth = 1;

  constructor(
    private readonly entries: { hasKey(entry: Cell, key: Key): boolean },
    expectedKeys: number,
  ) {
    this.words = new Int32Array(PAGE_WORDS * (2 + Math.ceil((2.5 * expectedKeys) / MAX_LOAD)));
  }

  find(key: Key, hash: number): Cell {
    const { words } = this;
    const start = this.pageOf(hash) * PAGE_WORDS;
    for (let slot = hash & IN_PAGE; ; slot = (slot + 2) & IN_PAGE) {
      const entry = words[start + slot]!;
      if (entry === NO_CELL) return NO_CELL;
      if (words[start + slot + 1] === hash && this.entries.hasKey(entry, key)) return entry;
    }
  }

  insert(entry: Cell, hash: number): void {
    if (this.sizes[this.pageOf(hash)]! >= MAX_LOAD) this.splitPageOf(hash);
    this.place(entry, hash);
  }

  remove(entry: Cell, hash: number): void {
    const { words } = this;
    const page = this.pageOf(hash);
    const start = page * PAGE_WORDS;
    let hole = hash & IN_PAGE;
    for (; words[start + hole] !== entry; hole = (hole + 2) & IN_PAGE) {
      if (words[start + hole] === NO_CELL) throw new Error('A cache entry is not in its index');
    }
    // Moves up the later slots that could no longer be reached across the hole.
    let slot = (hole + 2) & IN_PAGE;
    for (; words[start + slot] !== NO_CELL; slot = (slot + 2) & IN_PAGE) {
      const home = words[start + slot + 1]! & IN_PAGE;
      if (((slot - home) & IN_PAGE) < ((slot - hole) & IN_PAGE)) continue;
      words[start + hole] = words[start + slot]!;
      words[start + hole + 1] = words[start + slot + 1]!;
      hole = slot;
    }
    words[start + hole] = NO_CELL;
    this.sizes[page]!--;
  }

  private pageOf(hash: number): number {
    return this.directory[hash >>> (32 - this.depth)]!;
  }

  private place(entry: Cell, hash: number): void {
    const { words } = this;
    const page = this.pageOf(hash);
    const start = page * PAGE_WORDS;
    let slot = hash & IN_PAGE;
    while (words[start + slot] !== NO_CELL) slot = (slot + 2) & IN_PAGE;
    words[start + slot] = entry;
    words[start + slot + 1] = hash;
    this.sizes[page]!++;
  }

  private splitPageOf(hash: number): void {
    const page = this.pageOf(hash);
    if (this.depths[page] === this.depth) {
      const { directory } = this;
      this.directory = new Int32Array(2 * directory.length).map((_, at) => directory[at >> 1]!);
      this.depth++;
    }
    const depth = ++this.depths[page]!;
    const half = 2 ** (this.depth - depth);
    const upperHalf = ((hash >>> (32 - depth)) | 1) * half;
    this.directory.fill(this.addPage(depth), upperHalf, upperHalf + half);

    const start = page * PAGE_WORDS;
    const moving = this.words.slice(start, start + PAGE_WORDS);
    this.words.fill(NO_CELL, start, start + PAGE_WORDS);
    this.sizes[page] = 0;
    for (let slot = 0; slot < PAGE_WORDS; slot += 2) {
      if (moving[slot] !== NO_CELL) this.place(moving[slot]!, moving[slot + 1]!);
    }
  }

  private addPage(depth: number): number {
    const { words } = this;
    // Only a cache that is well over its limit, as a very small one can be, outgrows the array.
    if (this.sizes.length * PAGE_WORDS === words.length) {
      this.words = new Int32Array(2 * words.length);
      this.words.set(words);
    }
    this.depths.push(depth);
    return this.sizes.push(0) - 1;
  }
}
