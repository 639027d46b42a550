/**
 * The cache's memory: equal cells in a few large typed arrays, which the garbage collector never
 * looks into. One size of cell means no fragmentation, whatever mix of rows comes and goes.
 */

export const CELL_BYTES = 72;
const CELL_WORDS = CELL_BYTES / 4;
const PAGE_BITS = 16;
const CELL_IN_PAGE = (1 << PAGE_BITS) - 1;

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
  private readonly words: Int32Array[] = [];
  private readonly bytes: Buffer[] = [];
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

  get(cell: Cell, word: number): number {
    return this.words[cell >>> PAGE_BITS]![(cell & CELL_IN_PAGE) * CELL_WORDS + word]!;
  }

  set(cell: Cell, word: number, value: number): void {
    this.words[cell >>> PAGE_BITS]![(cell & CELL_IN_PAGE) * CELL_WORDS + word] = value;
  }

  /** The cell's bytes are `page(cell)` from `offset(cell)` on. */
  page(cell: Cell): Buffer {
    return this.bytes[cell >>> PAGE_BITS]!;
  }

  offset(cell: Cell): number {
    return (cell & CELL_IN_PAGE) * CELL_BYTES;
  }

  private extend(): Cell {
    if (this.end >>> PAGE_BITS === this.words.length) {
      const memory = new ArrayBuffer(CELL_BYTES << PAGE_BITS);
      this.words.push(new Int32Array(memory));
      this.bytes.push(Buffer.from(memory));
    }
    return this.end++;
  }
}
