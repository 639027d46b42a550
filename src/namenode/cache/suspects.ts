import type { Cell } from './cells.js';
import { Kind } from './entries.js';
import type { EntryTable, InodeKind } from './entry-table.js';

/** This many take about a millisecond to drop. */
const CHILDREN_PER_STEP = 512;
/** The first step is taken in the middle of a load, which may bring many directories. */
const CHILDREN_AT_FIRST = 16;

interface Progress {
  readonly kind: InodeKind;
  readonly after: string;
}

const START: Progress = { kind: Kind.Directory, after: '' };

export interface Sweeper {
  nameOf(entry: Cell): string;
  dropUnlessPinned(entry: Cell): void;
}

/**
 * Directories whose cached children may be left over from before another NameNode had them. Those
 * children are dropped a step at a time, and until then only the pinned ones count.
 */
export class Suspects {
  private readonly progress = new Map<number, Progress>();
  private isScheduled = false;

  constructor(
    private readonly table: EntryTable,
    private readonly sweeper: Sweeper,
  ) {}

  has(directoryId: number): boolean {
    return this.progress.size > 0 && this.progress.has(directoryId);
  }

  add(directoryId: number): void {
    this.sweep(directoryId, START, CHILDREN_AT_FIRST);
  }

  private sweep(directoryId: number, { kind, after }: Progress, limit: number): void {
    const children = this.table.childrenAfter(directoryId, kind, after, limit);
    const last = children.length === limit && this.sweeper.nameOf(children.at(-1)!);
    for (const child of children) this.sweeper.dropUnlessPinned(child);
    if (last !== false) {
      this.progress.set(directoryId, { kind, after: last });
      this.schedule();
    } else if (kind === Kind.Directory) {
      this.sweep(directoryId, { kind: Kind.File, after: '' }, limit);
    } else {
      this.progress.delete(directoryId);
    }
  }

  private schedule(): void {
    if (this.isScheduled) return;
    this.isScheduled = true;
    setImmediate(() => {
      this.isScheduled = false;
      const [first] = this.progress;
      if (first) this.sweep(...first, CHILDREN_PER_STEP);
      if (this.progress.size > 0) this.schedule();
    });
  }
}
