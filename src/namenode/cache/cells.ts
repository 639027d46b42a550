/**
 * The cache's memory: equal cells in a few large buffers, which the garbage collector never
 * looks into. One size of cell means no fragmentation, whatever mix of rows comes and goes.
 */

export const CELL_BYTES = 68;
const PAGE_BITS = 16;
const CELL_IN_PAGE = (1 << PAGE_BITS) - 1;
/** The first page starts with this many and doubles, since a transaction's cache needs few. */
const FIRST_CELLS = 128;

/** A cell's number. Zero is no cell. */
export type Cell = number;
export const NO_CELL = 0;

/** Word 0 of every cell links to the next of its chain, or of the free list. */
export const NEXT = 0;

export class Cells {
  /** Cells handed out and not yet freed. */
  used = 0;
  /** One past the highest cell ever handed out. Memory beyond it has not been touched. */
  end = 1;
  private readonly wordPages: DataView[] = [];
  private readonly bytePages: Buffer[] = [];
  private firstFree: Cell = NO_CELL;

  /** Returns a cell whose first two words are zero. */
  allocate(): Cell {
    this.used++;
    const cell = this.firstFree;
    if (cell === NO_CELL) return this.extend();
    this.firstFree = this.get(cell, NEXT);
    this.set(cell, NEXT, NO_CELL);
    return cell;
  }

  /** Frees `first` and every cell chained after it. */
  freeChain(first: Cell): void {
    for (let cell = first; cell !== NO_CELL;) {
      const next = this.get(cell, NEXT);
      this.set(cell, NEXT, this.firstFree);
      this.set(cell, NEXT + 1, 0);
      this.firstFree = cell;
      this.used--;
      cell = next;
    }
  }

  /** The cell after `cell` in its chain, which is added if there is none. */
  extendChain(cell: Cell): Cell {
    if (this.get(cell, NEXT) === NO_CELL) this.set(cell, NEXT, this.allocate());
    return this.get(cell, NEXT);
  }

  chainLength(first: Cell): number {
    let length = 0;
    for (let cell = first; cell !== NO_CELL; cell = this.get(cell, NEXT)) length++;
    return length;
  }

  cutChainAfter(cell: Cell): void {
    const rest = this.get(cell, NEXT);
    if (rest === NO_CELL) return;
    this.set(cell, NEXT, NO_CELL);
    this.freeChain(rest);
  }

  get(cell: Cell, word: number): number {
    return this.words(cell).getInt32(this.offset(cell) + 4 * word, true);
  }

  set(cell: Cell, word: number, value: number): void {
    this.words(cell).setInt32(this.offset(cell) + 4 * word, value, true);
  }

  /** The page that holds the cell, from `offset(cell)` on, until the next `allocate`. */
  words(cell: Cell): DataView {
    return this.wordPages[cell >>> PAGE_BITS]!;
  }

  /** The same page, as bytes. */
  bytes(cell: Cell): Buffer {
    return this.bytePages[cell >>> PAGE_BITS]!;
  }

  offset(cell: Cell): number {
    return (cell & CELL_IN_PAGE) * CELL_BYTES;
  }

  private extend(): Cell {
    const page = this.end >>> PAGE_BITS;
    const present = this.bytePages[page];
    if (!present || this.offset(this.end) === present.length) {
      const newBytes = page === 0 ? FIRST_CELLS * CELL_BYTES : CELL_BYTES << PAGE_BITS;
      const memory = new ArrayBuffer(present ? 2 * present.length : newBytes);
      this.wordPages[page] = new DataView(memory);
      this.bytePages[page] = Buffer.from(memory);
      present?.copy(this.bytePages[page]);
    }
    return this.end++;
  }
}
