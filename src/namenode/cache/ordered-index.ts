import { NO_CELL, type Cell, type Cells } from './cells.js';
import { LEFT, RIGHT, type Entries, type Key, type Kind } from './entries.js';
import { scramble } from './hash-index.js';

/**
 * Inodes in the order (parent, kind, name), so that a directory's subdirectories and its files are
 * each one run. It is a treap whose priorities are hashes of cell numbers: two links per entry and
 * nothing else.
 */
export class OrderedIndex {
  private root: Cell = NO_CELL;

  constructor(
    private readonly cells: Cells,
    private readonly entries: Entries,
    private readonly seed: number,
  ) {}

  insert(entry: Cell, key: Key, kind: Kind): void {
    const priority = this.priority(entry);
    let above = NO_CELL;
    let side = LEFT;
    let node = this.root;
    while (node !== NO_CELL && this.priority(node) > priority) {
      above = node;
      side = this.compare(key, kind, node) < 0 ? LEFT : RIGHT;
      node = this.cells.get(node, side);
    }
    this.attach(above, side, entry);
    this.splitBelow(entry, node, key, kind);
  }

  /** Divides the subtree `node` by `key`, and hangs the halves from `entry`. */
  private splitBelow(entry: Cell, node: Cell, key: Key, kind: Kind): void {
    const { cells } = this;
    let lower = entry;
    let lowerSide = LEFT;
    let higher = entry;
    let higherSide = RIGHT;
    while (node !== NO_CELL) {
      if (this.compare(key, kind, node) > 0) {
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

  remove(entry: Cell, key: Key, kind: Kind): void {
    const { cells } = this;
    let above = NO_CELL;
    let side = LEFT;
    for (let node = this.root; node !== entry; node = cells.get(node, side)) {
      if (node === NO_CELL) throw new Error('A cache entry is missing from the ordered index');
      above = node;
      side = this.compare(key, kind, node) < 0 ? LEFT : RIGHT;
    }

    let lower = cells.get(entry, LEFT);
    let higher = cells.get(entry, RIGHT);
    while (lower !== NO_CELL && higher !== NO_CELL) {
      const takeLower = this.priority(lower) > this.priority(higher);
      this.attach(above, side, takeLower ? lower : higher);
      above = takeLower ? lower : higher;
      side = takeLower ? RIGHT : LEFT;
      if (takeLower) lower = cells.get(lower, RIGHT);
      else higher = cells.get(higher, LEFT);
    }
    this.attach(above, side, lower === NO_CELL ? higher : lower);
  }

  /** Up to `limit` entries with the key's parent and this kind, whose names follow the key's. */
  after(key: Key, kind: Kind, limit: number): Cell[] {
    const { cells, entries } = this;
    const ahead: Cell[] = [];
    for (let node = this.root; node !== NO_CELL;) {
      const follows = this.compare(key, kind, node) < 0;
      if (follows) ahead.push(node);
      node = cells.get(node, follows ? LEFT : RIGHT);
    }

    const found: Cell[] = [];
    for (let next = ahead.pop(); next !== undefined && found.length < limit; next = ahead.pop()) {
      if (entries.parentId(next) !== key.parentId || entries.kind(next) !== kind) break;
      found.push(next);
      for (let node = cells.get(next, RIGHT); node !== NO_CELL; node = cells.get(node, LEFT)) {
        ahead.push(node);
      }
    }
    return found;
  }

  private attach(above: Cell, side: number, node: Cell): void {
    if (above === NO_CELL) this.root = node;
    else this.cells.set(above, side, node);
  }

  private priority(entry: Cell): number {
    return scramble(entry ^ this.seed);
  }

  private compare(key: Key, kind: Kind, entry: Cell): number {
    const { entries } = this;
    const parentId = entries.parentId(entry);
    if (key.parentId !== parentId) return key.parentId < parentId ? -1 : 1;
    return kind - entries.kind(entry) || entries.compareName(key.name, entry);
  }
}
