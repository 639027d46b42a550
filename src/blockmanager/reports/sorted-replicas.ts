import { setImmediate as nextTurn } from 'node:timers/promises';
import { ReplicaColumns } from '../../protocol/replica-columns.js';
import type { EncodedReplicas } from '../../protocol/replica-lists.js';

const DECODED_PER_TURN = 8192;
const SORTED_PER_TURN = 32_768;
const DIGIT_BITS = 16;
const DIGIT_MASK = 2 ** DIGIT_BITS - 1;
const SIGN_BIT = 1 << 31;

/** The replicas of one storage's full report, handed out in the order of their ids. */
export class SortedReplicas {
  private position = 0;

  private constructor(
    private readonly replicas: ReplicaColumns,
    private readonly order: Uint32Array,
  ) {}

  /** Lets other work run in between. */
  static async from({ count, decodeInto }: EncodedReplicas): Promise<SortedReplicas> {
    const replicas = new ReplicaColumns(count);
    do {
      decodeInto(replicas, DECODED_PER_TURN);
      await nextTurn();
    } while (replicas.size < count);
    return new SortedReplicas(replicas, await radixSort(replicas));
  }

  get isExhausted(): boolean {
    return this.position === this.order.length;
  }

  /** A block that was listed twice comes once, with its later values. */
  take(limit: number): ReplicaColumns {
    const { replicas, order } = this;
    const page = new ReplicaColumns(Math.min(limit, order.length - this.position));
    for (let count = 0; count < page.capacity; count++) {
      const index = order[this.position++]!;
      const isRepeated =
        !this.isExhausted && replicas.compareIds(index, replicas, order[this.position]!) === 0;
      if (!isRepeated) page.addFrom(replicas, index);
    }
    return page;
  }
}

/** Returns the replicas' indexes. Unlike the built-in sort it can pause, and it is stable. */
async function radixSort(replicas: ReplicaColumns): Promise<Uint32Array> {
  const { size } = replicas;
  let order = new Uint32Array(size);
  let spare = new Uint32Array(size);
  await inSlices(size, (start, end) => {
    for (let index = start; index < end; index++) order[index] = index;
  });
  for (let shift = 0; shift < 64; shift += DIGIT_BITS) {
    const places = new Uint32Array(DIGIT_MASK + 1);
    await inSlices(size, (start, end) => {
      for (let index = start; index < end; index++) places[digitOf(replicas, index, shift)]!++;
    });
    const isSameInAll = places.includes(size);
    if (isSameInAll) continue;
    turnCountsIntoStarts(places);
    await inSlices(size, (start, end) => {
      for (let at = start; at < end; at++) {
        const index = order[at]!;
        spare[places[digitOf(replicas, index, shift)]!++] = index;
      }
    });
    [order, spare] = [spare, order];
  }
  return order;
}

function digitOf(replicas: ReplicaColumns, index: number, shift: number): number {
  const half = shift < 32 ? replicas.lowAt(index) : replicas.highAt(index) ^ SIGN_BIT;
  return (half >>> (shift % 32)) & DIGIT_MASK;
}

function turnCountsIntoStarts(counts: Uint32Array): void {
  let start = 0;
  for (let digit = 0; digit < counts.length; digit++) {
    const count = counts[digit]!;
    counts[digit] = start;
    start += count;
  }
}

async function inSlices(size: number, work: (start: number, end: number) => void): Promise<void> {
  for (let start = 0; start < size; start += SORTED_PER_TURN) {
    work(start, Math.min(size, start + SORTED_PER_TURN));
    await nextTurn();
  }
}
