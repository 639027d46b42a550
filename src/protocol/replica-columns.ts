import { endianness } from 'node:os';

const [LOW, HIGH] = endianness() === 'LE' ? [0, 1] : [1, 0];

/** Replicas in typed arrays. Ids can be handled in halves, which spares making a BigInt of each. */
export class ReplicaColumns {
  size = 0;
  readonly stamps: Float64Array;
  readonly lengths: Float64Array;
  /** 1 or 0. */
  readonly finalized: Uint8Array;
  private readonly wholeIds: BigInt64Array;
  private readonly halves: Int32Array;

  constructor(readonly capacity: number) {
    this.wholeIds = new BigInt64Array(capacity);
    this.halves = new Int32Array(this.wholeIds.buffer);
    this.stamps = new Float64Array(capacity);
    this.lengths = new Float64Array(capacity);
    this.finalized = new Uint8Array(capacity);
  }

  get ids(): BigInt64Array {
    return this.wholeIds.subarray(0, this.size);
  }

  idAt(index: number): bigint {
    return this.wholeIds[index]!;
  }

  /** The signed upper half of an id. */
  highAt(index: number): number {
    return this.halves[2 * index + HIGH]!;
  }

  /** The unsigned lower half of an id. */
  lowAt(index: number): number {
    return this.halves[2 * index + LOW]! >>> 0;
  }

  add(high: number, low: number, stamp: number, length: number, finalized: boolean): void {
    const index = this.size++;
    this.halves[2 * index + HIGH] = high;
    this.halves[2 * index + LOW] = low;
    this.stamps[index] = stamp;
    this.lengths[index] = length;
    this.finalized[index] = finalized ? 1 : 0;
  }

  addFrom(other: ReplicaColumns, index: number): void {
    this.add(
      other.highAt(index),
      other.lowAt(index),
      other.stamps[index]!,
      other.lengths[index]!,
      other.finalized[index] === 1,
    );
  }

  /** Negative if the id here is the lower one, and 0 if they are the same. */
  compareIds(index: number, other: ReplicaColumns, otherIndex: number): number {
    return (
      this.highAt(index) - other.highAt(otherIndex) || this.lowAt(index) - other.lowAt(otherIndex)
    );
  }

  hasSameState(index: number, other: ReplicaColumns, otherIndex: number): boolean {
    return (
      this.stamps[index] === other.stamps[otherIndex] &&
      this.lengths[index] === other.lengths[otherIndex] &&
      this.finalized[index] === other.finalized[otherIndex]
    );
  }
}
