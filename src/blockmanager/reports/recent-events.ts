/** The replicas that one node's incremental reports have named since some moment. */
export class RecentEvents {
  size = 0;
  /** A replica that has arrived on one storage is on no other, so these count for all. */
  private readonly arrived = new Set<bigint>();
  private readonly goneByStorage = new Map<number, Set<bigint>>();

  note(storage: number, blockId: bigint, isGone: boolean): void {
    const ids = isGone ? this.goneFrom(storage) : this.arrived;
    if (!ids.has(blockId)) this.size++;
    ids.add(blockId);
  }

  covers(storage: number, blockId: bigint): boolean {
    return this.arrived.has(blockId) || (this.goneByStorage.get(storage)?.has(blockId) ?? false);
  }

  private goneFrom(storage: number): Set<bigint> {
    const ids = this.goneByStorage.get(storage) ?? new Set();
    this.goneByStorage.set(storage, ids);
    return ids;
  }
}
