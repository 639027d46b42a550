import { open, type FileHandle } from 'node:fs/promises';
import { join } from 'node:path';
import type { ChunkChecksum } from '../../protocol/data-transfer/checksums.js';
import {
  blockFileName,
  DamageError,
  decodeMetaHeader,
  encodeMetaHeader,
  META_HEADER_BYTES,
  metaFileName,
  sumPosition,
  type ReplicaName,
} from './disk-layout.js';

/** The open block file and meta file of one replica. Offsets are the block's, for both. */
export class ReplicaFiles {
  private constructor(
    readonly checksum: ChunkChecksum,
    private readonly block: FileHandle,
    private readonly meta: FileHandle,
  ) {}

  /** The meta file comes first, so that a crash never leaves data without one. */
  static create(
    directory: string,
    name: ReplicaName,
    checksum: ChunkChecksum,
  ): Promise<ReplicaFiles> {
    return withMetaFile(directory, name, 'w', async (meta) => {
      await writeFully(meta, [encodeMetaHeader(checksum)], 0);
      const block = await open(join(directory, blockFileName(name)), 'wx');
      return new ReplicaFiles(checksum, block, meta);
    });
  }

  static open(directory: string, name: ReplicaName, flags: 'r' | 'r+'): Promise<ReplicaFiles> {
    return withMetaFile(directory, name, flags, async (meta) => {
      const checksum = decodeMetaHeader(await readFully(meta, Buffer.alloc(META_HEADER_BYTES), 0));
      const block = await open(join(directory, blockFileName(name)), flags);
      return new ReplicaFiles(checksum, block, meta);
    });
  }

  async sizes(): Promise<{ dataBytes: number; sumsBytes: number }> {
    const [block, meta] = await Promise.all([this.block.stat(), this.meta.stat()]);
    return { dataBytes: block.size, sumsBytes: meta.size - META_HEADER_BYTES };
  }

  readData(into: Buffer, offset: number): Promise<Buffer> {
    return readFully(this.block, into, offset);
  }

  readSums(into: Buffer, offset: number): Promise<Buffer> {
    return readFully(this.meta, into, sumPosition(this.checksum, offset));
  }

  /** The stored checksum of the chunk that holds `offset`. */
  async readSum(offset: number): Promise<number> {
    const { sumBytes } = this.checksum;
    return sumBytes === 0
      ? 0
      : (await this.readSums(Buffer.alloc(sumBytes), offset)).readUInt32BE();
  }

  /**
   * As much of the chunk at `start` as its checksum vouches for. Data is written before its
   * checksums and cut after them, so the file may hold more.
   */
  async readVouchedChunk(start: number): Promise<Buffer> {
    const { checksum } = this;
    const { dataBytes } = await this.sizes();
    const size = Math.max(0, Math.min(checksum.chunkBytes, dataBytes - start));
    const chunk = await this.readData(Buffer.alloc(size), start);
    const stored = await this.readSum(start);
    if (checksum.extend(0, chunk) === stored) return chunk;
    let longestMatch = 0;
    for (let length = 1, sum = 0; length <= chunk.length; length++) {
      sum = checksum.extend(sum, chunk.subarray(length - 1, length));
      if (sum === stored) longestMatch = length;
    }
    return chunk.subarray(0, longestMatch);
  }

  /** The bytes from the last chunk boundary up to `length`, verified. */
  async readTail(length: number): Promise<Buffer> {
    const start = this.checksum.chunkStart(length);
    if (start === length) return Buffer.alloc(0);
    const chunk = await this.readVouchedChunk(start);
    if (start + chunk.length < length) {
      throw new DamageError(`the chunk at offset ${start} fails its checksum`);
    }
    return chunk.subarray(0, length - start);
  }

  async checkHolds(length: number): Promise<void> {
    const { dataBytes, sumsBytes } = await this.sizes();
    if (dataBytes < length || sumsBytes < this.checksum.sumsLength(length)) {
      throw new DamageError(`its files are too short for ${length} bytes`);
    }
  }

  /**
   * Makes the files end at `length`, whose `tail` has been read, and syncs them. After each step
   * the last checksum vouches for `length` bytes or more, which is what a start looks for.
   */
  async cut(length: number, tail: Buffer): Promise<void> {
    const { checksum } = this;
    // The tail's checksum must not reach the disk before its data.
    await this.syncData();
    await this.meta.truncate(META_HEADER_BYTES + checksum.sumsLength(length));
    await this.syncSums();
    await this.writeSums(checksum.compute(tail), length);
    await this.syncSums();
    await this.block.truncate(length);
    await this.syncData();
  }

  writeData(pieces: Buffer[], offset: number): Promise<void> {
    return writeFully(this.block, pieces, offset);
  }

  writeSums(sums: Buffer, offset: number): Promise<void> {
    return writeFully(this.meta, [sums], sumPosition(this.checksum, offset));
  }

  syncData(): Promise<void> {
    return this.block.datasync();
  }

  syncSums(): Promise<void> {
    return this.meta.datasync();
  }

  async close(): Promise<void> {
    await Promise.all([this.block.close(), this.meta.close()]);
  }
}

async function withMetaFile(
  directory: string,
  name: ReplicaName,
  flags: string,
  openRest: (meta: FileHandle) => Promise<ReplicaFiles>,
): Promise<ReplicaFiles> {
  const meta = await open(join(directory, metaFileName(name)), flags);
  try {
    return await openRest(meta);
  } catch (error) {
    await meta.close();
    throw error;
  }
}

async function readFully(file: FileHandle, into: Buffer, position: number): Promise<Buffer> {
  for (let done = 0; done < into.length;) {
    const { bytesRead } = await file.read(into, done, into.length - done, position + done);
    if (bytesRead === 0) throw new DamageError('a file of the replica ends too early');
    done += bytesRead;
  }
  return into;
}

/** A disk that fills up takes part of a write, and reports the error only on the next. */
async function writeFully(file: FileHandle, pieces: Buffer[], position: number): Promise<void> {
  const total = pieces.reduce((sum, piece) => sum + piece.length, 0);
  for (let done = 0; done < total;) {
    const rest = done === 0 ? pieces : [Buffer.concat(pieces).subarray(done)];
    done += (await file.writev(rest, position + done)).bytesWritten;
  }
}
