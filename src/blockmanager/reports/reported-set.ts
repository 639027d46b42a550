import type { ReplicaRow } from '../../dbschema/replicas.js';

const GOLDEN_RATIO = 0x9e3779b1;

const FINALIZED = 1;
const RECORDED = 2;

/**
 * The replicas of one storage's full report, by block id. It is a hash table in typed arrays: a
 * `Map` of a million entries takes several times the memory, and stalls whenever it grows.
 */
export class ReportedSet {
  size = 0;
  private readonly ids: BigInt64Array;
  private readonly stamps: Float64Array;
  private readonly lengths: Float64Array;
  private readonly flags: Uint8Array;
  /** An entry's index plus one, or 0 for a free slot. */
  private readonly slots: Uint32Array;
  private readonly slotBits: number;

  constructor(capacity: number) {
    this.ids = new BigInt64Array(capacity);
    this.stamps = new Float64Array(capacity);
    this.lengths = new Float64Array(capacity);
    this.flags = new Uint8Array(capacity);
    this.slotBits = Math.ceil(Math.log2(2 * capacity + 2));
    this.slots = new Uint32Array(2 ** this.slotBits);
  }

  /** A block that is added twice keeps its later values. */
  add({ blockId, stamp, length, finalized }: ReplicaRow): void {
    const index = (this.slots[this.slotOf(blockId)] ||= ++this.size) - 1;
    this.ids[index] = blockId;
    this.stamps[index] = stamp;
    this.lengths[index] = length;
    this.flags[index] = finalized ? FINALIZED : 0;
  }

  /** Notes a row of the database. Returns false if the report does not have its block. */
  compare(row: ReplicaRow): boolean {
    const index = this.slots[this.slotOf(row.blockId)]! - 1;
    if (index < 0) return false;
    const flags = row.finalized ? FINALIZED : 0;
    const isSame =
      this.stamps[index] === row.stamp &&
      this.lengths[index] === row.length &&
      this.flags[index] === flags;
    if (isSame) this.flags[index] = flags | RECORDED;
    return true;
  }

  /** The entries from `start` to `end` that equal no compared row. */
  unrecorded(start: number, end: number): ReplicaRow[] {
    const rows: ReplicaRow[] = [];
    for (let index = start; index < Math.min(end, this.size); index++) {
      if (this.flags[index]! & RECORDED) continue;
      rows.push({
        blockId: this.ids[index]!,
        stamp: this.stamps[index]!,
        length: this.lengths[index]!,
        finalized: this.flags[index] === FINALIZED,
      });
    }
    return rows;
  }

  /** The slot that holds the block, or the free one where it belongs. */
  private slotOf(blockId: bigint): number {
    const folded = Number(BigInt.asIntN(32, blockId ^ (blockId >> 32n)));
    let slot = Math.imul(folded, GOLDEN_RATIO) >>> (32 - this.slotBits);
    while (this.slots[slot] !== 0 && this.ids[this.slots[slot]! - 1] !== blockId) {
      slot = (slot + 1) % this.slots.length;
    }
    return slot;
  }
}
