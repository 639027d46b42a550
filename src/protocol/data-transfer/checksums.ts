/** A block is checksummed in chunks of equal size, of which only the last may be shorter. */
import { crc32, crc32c } from '@node-rs/crc32';
import type { Checksum } from '../messages/data-transfer.js';
import type { ValueOf } from '../schema.js';
import { TransferError } from './errors.js';

export type ChecksumOptions = ValueOf<typeof Checksum>;

/** The CRC of `data`, continuing from the CRC of what came before it. */
type Crc = (data: Uint8Array, previous?: number) => number;

const CRC_BYTES = 4;
const MAX_CHUNK_BYTES = 2 ** 20;
const USUAL_CHUNK_BYTES = 512;

/**
 * Joins the CRCs of consecutive chunks into the CRC of them all. A CRC is linear, so what a chunk
 * does to the CRC before it can be tabulated. Checking a packet then takes one native call, where
 * a call per chunk would cost several times as much.
 */
class CrcJoiner {
  private readonly table = new Uint32Array(CRC_BYTES * 256);

  constructor(crc: Crc, chunkBytes = USUAL_CHUNK_BYTES) {
    const zeros = Buffer.alloc(chunkBytes);
    const ofZeros = crc(zeros);
    for (let bit = 0; bit < 8 * CRC_BYTES; bit++) {
      const effect = crc(zeros, 2 ** bit) ^ ofZeros;
      const row = 256 * (bit >> 3);
      const mask = 1 << (bit & 7);
      for (let lower = 0; lower < mask; lower++) {
        this.table[row + mask + lower] = this.table[row + lower]! ^ effect;
      }
    }
  }

  join(sums: Buffer, count: number, previous = 0): number {
    const table = this.table;
    let joined = previous | 0;
    for (let index = 0; index < count; index++) {
      joined =
        table[joined & 0xff]! ^
        table[256 + ((joined >>> 8) & 0xff)]! ^
        table[512 + ((joined >>> 16) & 0xff)]! ^
        table[768 + (joined >>> 24)]! ^
        sums.readInt32BE(index * CRC_BYTES);
    }
    return joined >>> 0;
  }
}

const ALGORITHMS = {
  CHECKSUM_NULL: undefined,
  CHECKSUM_CRC32: { crc: crc32, joiner: new CrcJoiner(crc32) },
  CHECKSUM_CRC32C: { crc: crc32c, joiner: new CrcJoiner(crc32c) },
};

export class ChunkChecksum {
  readonly chunkBytes: number;
  /** The size of one chunk's checksum: 0 for CHECKSUM_NULL. */
  readonly sumBytes: number;
  private readonly algorithm: { crc: Crc; joiner: CrcJoiner } | undefined;

  constructor(readonly options: ChecksumOptions) {
    this.chunkBytes = options.bytesPerChecksum;
    if (this.chunkBytes < 1 || this.chunkBytes > MAX_CHUNK_BYTES) {
      throw new TransferError(
        'ERROR_INVALID',
        `A checksum must cover 1 to ${MAX_CHUNK_BYTES} bytes, not ${this.chunkBytes}`,
      );
    }
    this.algorithm = ALGORITHMS[options.type];
    this.sumBytes = this.algorithm ? CRC_BYTES : 0;
  }

  /** The start of the chunk that holds `offset`. */
  chunkStart(offset: number): number {
    return offset - (offset % this.chunkBytes);
  }

  /** The first chunk boundary at or after `offset`. */
  chunkEnd(offset: number): number {
    return Math.ceil(offset / this.chunkBytes) * this.chunkBytes;
  }

  /** The size of the checksums of `dataBytes` bytes. */
  sumsLength(dataBytes: number): number {
    return Math.ceil(dataBytes / this.chunkBytes) * this.sumBytes;
  }

  /** The checksum of a chunk that has grown by `data`. That of an empty chunk is 0. */
  extend(sum: number, data: Buffer): number {
    return this.algorithm ? this.algorithm.crc(data, sum) : 0;
  }

  compute(data: Buffer): Buffer {
    const sums = Buffer.allocUnsafe(this.sumsLength(data.length));
    for (let at = 0, start = 0; at < sums.length; at += CRC_BYTES, start += this.chunkBytes) {
      sums.writeUInt32BE(this.extend(0, data.subarray(start, start + this.chunkBytes)), at);
    }
    return sums;
  }

  /** Continues the CRC `previous` over whole chunks of which only the checksums are at hand. */
  join(previous: number, sums: Buffer): number {
    if (!this.algorithm) return 0;
    const { crc, joiner } = this.algorithm;
    const fitting =
      this.chunkBytes === USUAL_CHUNK_BYTES ? joiner : new CrcJoiner(crc, this.chunkBytes);
    return fitting.join(sums, sums.length / CRC_BYTES, previous);
  }

  matches(data: Buffer, sums: Buffer): boolean {
    if (sums.length !== this.sumsLength(data.length)) return false;
    if (!this.algorithm) return true;
    if (this.chunkBytes !== USUAL_CHUNK_BYTES) return this.compute(data).equals(sums);
    const { crc, joiner } = this.algorithm;
    const wholeBytes = this.chunkStart(data.length);
    const wholeChunks = wholeBytes / this.chunkBytes;
    return (
      (wholeChunks === 0 || crc(data.subarray(0, wholeBytes)) === joiner.join(sums, wholeChunks)) &&
      this.compute(data.subarray(wholeBytes)).equals(sums.subarray(wholeChunks * CRC_BYTES))
    );
  }
}
