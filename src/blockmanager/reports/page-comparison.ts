import { ReplicaColumns } from '../../protocol/replica-columns.js';

/** Compares a page of a full report, which is sorted, with the stored rows of its range of ids. */
export class PageComparison {
  private readonly isStored: Uint8Array;

  constructor(private readonly reported: ReplicaColumns) {
    this.isStored = new Uint8Array(reported.size);
  }

  /** Returns the reported replicas that differ from their rows, and the rows that were not reported. */
  compare(stored: ReplicaColumns): { changed: ReplicaColumns; gone: bigint[] } {
    const { reported } = this;
    const changed = new ReplicaColumns(stored.size);
    const gone: bigint[] = [];
    let likely = 0;
    for (let row = 0; row < stored.size; row++) {
      const index = this.find(stored, row, likely);
      if (index < 0) {
        gone.push(stored.idAt(row));
        continue;
      }
      this.isStored[index] = 1;
      if (!reported.hasSameState(index, stored, row)) changed.addFrom(reported, index);
      likely = index + 1;
    }
    return { changed, gone };
  }

  /** The reported replicas for which no row has been seen. */
  get unstored(): ReplicaColumns {
    const { reported, isStored } = this;
    const unstored = new ReplicaColumns(isStored.includes(0) ? reported.size : 0);
    for (let index = 0; index < unstored.capacity; index++) {
      if (isStored[index] === 0) unstored.addFrom(reported, index);
    }
    return unstored;
  }

  /** A binary search that looks at the likely place first. Returns -1 for a block that is not there. */
  private find(stored: ReplicaColumns, row: number, likely: number): number {
    let start = 0;
    let end = this.reported.size;
    for (let index = Math.min(likely, end - 1); start < end; index = (start + end) >>> 1) {
      const difference = this.reported.compareIds(index, stored, row);
      if (difference === 0) return index;
      if (difference < 0) start = index + 1;
      else end = index;
    }
    return -1;
  }
}
