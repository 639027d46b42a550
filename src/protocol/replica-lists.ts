/** The two encodings of a storage's replicas in a full report. */
import type { ReplicaColumns } from './replica-columns.js';

export interface EncodedReplicas {
  readonly count: number;
  /** Adds up to `limit` more to `columns`, which has all the earlier ones. Throws if malformed. */
  readonly decodeInto: (columns: ReplicaColumns, limit: number) => void;
}

const FINALIZED = 0;
/** In buffers, the bits above these are reserved: 48 of a length, and 4 of a state. */
const LENGTH_HIGH_MASK = 0xffff;
const STATE_MASK = 0xf;
/** Each replica has at least an id, a length and a stamp. */
const LEAST_BYTES_PER_REPLICA = 3;
const TWO_TO_32 = 2 ** 32;

/** Reads varints from pieces that may be cut anywhere, without joining them. */
class Varints {
  /** The halves of the last one read, both signed. */
  high = 0;
  low = 0;
  private piece: Buffer = Buffer.alloc(0);
  private position = 0;

  constructor(private readonly pieces: Iterator<Buffer, void>) {}

  get atEnd(): boolean {
    while (this.position === this.piece.length) {
      const next = this.pieces.next();
      if (next.done) return true;
      this.piece = next.value;
      this.position = 0;
    }
    return false;
  }

  read(): void {
    let high = 0;
    let low = 0;
    for (let shift = 0; shift < 70; shift += 7) {
      if (this.position === this.piece.length && this.atEnd) {
        throw new RangeError('a list of replicas ends too early');
      }
      const byte = this.piece[this.position++]!;
      const bits = byte & 0x7f;
      if (shift < 32) low |= bits << shift;
      if (shift === 28) high = bits >>> 4;
      else if (shift > 28) high |= bits << (shift - 32);
      if (byte < 0x80) {
        this.high = high;
        this.low = low;
        return;
      }
    }
    throw new RangeError('a varint is longer than ten bytes');
  }

  number(highMask = -1): number {
    this.read();
    const value = (this.high & highMask) * TWO_TO_32 + (this.low >>> 0);
    if (Math.abs(value) > Number.MAX_SAFE_INTEGER) {
      throw new RangeError(`the stamp, length or count ${value} is out of range`);
    }
    return value;
  }

  expectEnd(): void {
    if (!this.atEnd) throw new RangeError('a list has more replicas than it announces');
  }
}

function checkCount(count: number, bytes: number): void {
  if (count < 0 || count * LEAST_BYTES_PER_REPLICA > bytes) {
    throw new RangeError(`${bytes} bytes cannot list ${count} replicas`);
  }
}

/** The pieces have at most `bytes` in all. */
export function decodeBuffers(
  pieces: Iterator<Buffer, void>,
  bytes: number,
  count: number,
): EncodedReplicas {
  checkCount(count, bytes);
  const list = new Varints(pieces);
  function decodeInto(columns: ReplicaColumns, limit: number): void {
    const end = Math.min(count, columns.size + limit);
    while (columns.size < end) {
      list.read();
      // The id is in zigzag form: its sign is the lowest bit.
      const sign = -(list.low & 1);
      const high = (list.high >>> 1) ^ sign;
      const low = ((list.low >>> 1) | (list.high << 31)) ^ sign;
      const length = list.number(LENGTH_HIGH_MASK);
      const stamp = list.number();
      list.read();
      columns.add(high, low, stamp, length, (list.low & STATE_MASK) === FINALIZED);
    }
    if (end === count) list.expectEnd();
  }
  return { count, decodeInto };
}

export function decodeLongs(pieces: Iterator<Buffer, void>, bytes: number): EncodedReplicas {
  const list = new Varints(pieces);
  if (list.atEnd) return { count: 0, decodeInto: () => undefined };
  const [finalized, unfinished] = [list.number(), list.number()];
  const count = finalized + unfinished;
  for (const each of [finalized, unfinished, count]) checkCount(each, bytes);
  let isPastMarker = false;

  function decodeUpTo(columns: ReplicaColumns, end: number): void {
    while (columns.size < end) {
      list.read();
      const { high, low } = list;
      const length = list.number();
      const stamp = list.number();
      columns.add(high, low, stamp, length, !isPastMarker || list.number() === FINALIZED);
    }
  }
  function decodeInto(columns: ReplicaColumns, limit: number): void {
    const end = Math.min(count, columns.size + limit);
    decodeUpTo(columns, Math.min(end, finalized));
    if (!isPastMarker && columns.size === finalized) {
      isPastMarker = [list.number(), list.number(), list.number()].every((each) => each === -1);
      if (!isPastMarker) throw new RangeError('no marker follows the finalized replicas');
    }
    decodeUpTo(columns, end);
    if (end === count) list.expectEnd();
  }
  return { count, decodeInto };
}
