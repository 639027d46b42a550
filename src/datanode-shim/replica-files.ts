import { open, type FileHandle } from 'node:fs/promises';
import { join } from 'node:path';
import type { ChunkChecksum } from '../protocol/data-transfer/checksums.js';
import {
  blockFileName,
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

  static openForReading(directory: string, name: ReplicaName): Promise<ReplicaFiles> {
    return withMetaFile(directory, name, 'r', async (meta) => {
      const checksum = decodeMetaHeader(await readFully(meta, Buffer.alloc(META_HEADER_BYTES), 0));
      return new ReplicaFiles(checksum, await open(join(directory, blockFileName(name))), meta);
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
    if (bytesRead === 0) throw new RangeError('a file of the replica ends too early');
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
