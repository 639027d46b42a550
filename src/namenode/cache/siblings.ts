import { NO_CELL, type Cell, type Cells } from './cells.js';
import { Draft, LEFT, RIGHT, type Entries } from './entries.js';
import { OrderedIndex } from './ordered-index.js';

/** The words of a set, from its first. */
const SIZE = 0;
const HEAD = 1;
const IS_ORDERED = 2;
export const SET_WORDS = 3;

/** Few enough to be put in order without a noticeable pause. */
const MAX_UNORDERED = 2048;

/**
 * Sets of entries with one parent. A set lives in three words of a `family` cell, from `base` on. It
 * is a plain list until it is first listed or grows large, as most never need to be in order.
 */
export class Siblings {
  private readonly ordered: OrderedIndex;
  private readonly key = new Draft();

  constructor(
    private readonly cells: Cells,
    private readonly entries: Entries,
    seed: number,
  ) {
    this.ordered = new OrderedIndex(cells, entries, seed);
  }

  clear(family: Cell, base: number): void {
    for (let word = 0; word < SET_WORDS; word++) this.cells.set(family, base + word, 0);
  }

  size(family: Cell, base: number): number {
    return this.cells.get(family, base + SIZE);
  }

  /** `key` is the entry's own. */
  add(family: Cell, base: number, entry: Cell, key: Draft): void {
    const { cells } = this;
    const size = this.size(family, base) + 1;
    cells.set(family, base + SIZE, size);
    if (size > MAX_UNORDERED) this.putInOrder(family, base);
    if (cells.get(family, base + IS_ORDERED)) {
      this.ordered.insert(family, base + HEAD, entry, key);
      return;
    }
    const head = cells.get(family, base + HEAD);
    cells.set(entry, LEFT, NO_CELL);
    cells.set(entry, RIGHT, head);
    if (head !== NO_CELL) cells.set(head, LEFT, entry);
    cells.set(family, base + HEAD, entry);
  }

  remove(family: Cell, base: number, entry: Cell, key: Draft): void {
    const { cells } = this;
    cells.set(family, base + SIZE, this.size(family, base) - 1);
    if (cells.get(family, base + IS_ORDERED)) {
      this.ordered.remove(family, base + HEAD, entry, key);
      return;
    }
    const previous = cells.get(entry, LEFT);
    const next = cells.get(entry, RIGHT);
    if (next !== NO_CELL) cells.set(next, LEFT, previous);
    if (previous === NO_CELL) cells.set(family, base + HEAD, next);
    else cells.set(previous, RIGHT, next);
  }

  /** Up to `limit` entries whose names follow the key's, in order. */
  after(family: Cell, base: number, key: Draft, limit: number): Cell[] {
    this.putInOrder(family, base);
    return this.ordered.after(family, base + HEAD, key, limit);
  }

  private putInOrder(family: Cell, base: number): void {
    const { cells } = this;
    if (cells.get(family, base + IS_ORDERED)) return;
    let entry = cells.get(family, base + HEAD);
    cells.set(family, base + HEAD, NO_CELL);
    cells.set(family, base + IS_ORDERED, 1);
    while (entry !== NO_CELL) {
      const next = cells.get(entry, RIGHT);
      this.ordered.insert(family, base + HEAD, entry, this.entries.readKey(entry, this.key));
      entry = next;
    }
  }
}
