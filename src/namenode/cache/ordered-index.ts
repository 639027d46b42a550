import { NO_CELL, type Cell, type Cells } from './cells.js';
import { LEFT, RIGHT, type Draft, type Entries } from './entries.js';
import { scramble } from './scramble.js';

/**
 * Keeps sets of entries in the order of their names. Each set is a treap whose priorities are hashes
 * of cell numbers: two links per entry and nothing else. It hangs from a word of an `anchor` cell.
 */
export class OrderedIndex {
  constructor(
    private readonly cells: Cells,
    private readonly entries: Entries,
    private readonly seed: number,
  ) {}

  /** `key` is the entry's own. */
  insert(anchor: Cell, rootWord: number, entry: Cell, key: Draft): void {
    const { cells, entries } = this;
    const priority = this.priority(entry);
    let above = anchor;
    let side = rootWord;
    let node = cells.get(above, side);
    while (node !== NO_CELL && this.priority(node) > priority) {
      above = node;
      side = entries.compareName(key, node) < 0 ? LEFT : RIGHT;
      node = cells.get(node, side);
    }
    cells.set(above, side, entry);
    this.splitBelow(entry, node, key);
  }

  /** Divides the subtree `node` by `key`, and hangs the halves from `entry`. */
  private splitBelow(entry: Cell, node: Cell, key: Draft): void {
    const { cells, entries } = this;
    let lower = entry;
    let lowerSide = LEFT;
    let higher = entry;
    let higherSide = RIGHT;
    while (node !== NO_CELL) {
      if (entries.compareName(key, node) > 0) {
        cells.set(lower, lowerSide, node);
        lower = node;
        lowerSide = RIGHT;
        node = cells.get(node, RIGHT);
      } else {
        cells.set(higher, higherSide, node);
        higher = node;
        higherSide = LEFT;
        node = cells.get(node, LEFT);
      }
    }
    cells.set(lower, lowerSide, NO_CELL);
    cells.set(higher, higherSide, NO_CELL);
  }

  remove(anchor: Cell, rootWord: number, entry: Cell, key: Draft): void {
    const { cells, entries } = this;
    let above = anchor;
    let side = rootWord;
    for (let node = cells.get(above, side); node !== entry; node = cells.get(node, side)) {
      if (node === NO_CELL) throw new Error('A cache entry is missing from the ordered index');
      above = node;
      side = entries.compareName(key, node) < 0 ? LEFT : RIGHT;
    }

    let lower = cells.get(entry, LEFT);
    let higher = cells.get(entry, RIGHT);
    while (lower !== NO_CELL && higher !== NO_CELL) {
      const takeLower = this.priority(lower) > this.priority(higher);
      const taken = takeLower ? lower : higher;
      cells.set(above, side, taken);
      above = taken;
      side = takeLower ? RIGHT : LEFT;
      if (takeLower) lower = cells.get(lower, RIGHT);
      else higher = cells.get(higher, LEFT);
    }
    cells.set(above, side, lower === NO_CELL ? higher : lower);
  }

  /** Up to `limit` entries whose names follow the key's. */
  after(anchor: Cell, rootWord: number, key: Draft, limit: number): Cell[] {
    const { cells, entries } = this;
    const ahead: Cell[] = [];
    for (let node = cells.get(anchor, rootWord); node !== NO_CELL;) {
      const follows = entries.compareName(key, node) < 0;
      if (follows) ahead.push(node);
      node = cells.get(node, follows ? LEFT : RIGHT);
    }

    const found: Cell[] = [];
    for (let next = ahead.pop(); next !== undefined && found.length < limit; next = ahead.pop()) {
      found.push(next);
      for (let node = cells.get(next, RIGHT); node !== NO_CELL; node = cells.get(node, LEFT)) {
        ahead.push(node);
      }
    }
    return found;
  }

  private priority(entry: Cell): number {
    return scramble(entry ^ this.seed);
  }
}
