import { describeError, errorCode } from '../../logging/errors.js';
import type { ChunkChecksum } from '../../protocol/data-transfer/checksums.js';
import { DamageError } from './disk-layout.js';
import { ReplicaFiles } from './replica-files.js';
import type { ReplicaStore } from './replica-store.js';
import { isFinalized, visibleLength, type Block, type Replica } from './replica.js';

export interface Chunks {
  readonly data: Buffer;
  readonly sums: Buffer;
}

/** Other failures, such as a lack of file descriptors, say nothing about the replica. */
export function isDamage(error: unknown): boolean {
  return error instanceof DamageError || ['ENOENT', 'EIO'].includes(errorCode(error) ?? '');
}

/** A replica as it was when opened, however it grows or moves. Damage is told to the store. */
export class ReplicaReader {
  /** With the replica's own stamp and length. */
  readonly block: Block;
  readonly length: number;
  readonly visibleLength: number;
  readonly state: Replica['state'];
  readonly isFinalized: boolean;
  private readonly cuts: number;
  /** Replaces the stored checksum of the last chunk, which changes if that chunk grows. */
  private lastSum: number | undefined;
  private files!: ReplicaFiles;

  private constructor(
    private readonly store: ReplicaStore,
    private readonly replica: Replica,
  ) {
    this.block = store.blockOf(replica);
    this.length = replica.length;
    this.visibleLength = visibleLength(replica);
    this.state = replica.state;
    this.isFinalized = isFinalized(replica);
    this.cuts = replica.cuts;
    this.lastSum = replica.progress?.lastSum;
  }

  /** Lends a reader of `block`'s replica to `work`. */
  static async using<T>(
    store: ReplicaStore,
    block: Block,
    work: (reader: ReplicaReader) => Promise<T>,
  ): Promise<T> {
    const reader = await store.inTurn(block.blockId, async () => {
      const opened = new ReplicaReader(store, store.get(block));
      await opened.watch(() => opened.open());
      return opened;
    });
    try {
      return await work(reader);
    } finally {
      await reader.files.close();
    }
  }

  get checksum(): ChunkChecksum {
    return this.files.checksum;
  }

  /** Fills `data` from the chunk boundary `offset`. It must end at another, or with the replica. */
  read(data: Buffer, offset: number): Promise<Chunks> {
    return this.watch(async () => {
      const [sums] = await Promise.all([
        this.sumsOf(offset, data.length),
        this.files.readData(data, offset),
      ]);
      return { data, sums };
    });
  }

  async readVerified(data: Buffer, offset: number): Promise<Chunks> {
    const chunks = await this.read(data, offset);
    if (this.checksum.matches(data, chunks.sums)) return chunks;
    const error = new DamageError(
      `the ${data.length} bytes at offset ${offset} fail their checksums`,
    );
    this.noteDamage(error);
    throw error;
  }

  readSums(offset: number, dataBytes: number): Promise<Buffer> {
    return this.watch(() => this.sumsOf(offset, dataBytes));
  }

  checkFileSizes(): Promise<void> {
    return this.watch(() => this.files.checkHolds(this.length));
  }

  private async open(): Promise<void> {
    this.files = await ReplicaFiles.open(this.store.directoryOf(this.replica), this.replica, 'r');
    if (this.length % this.checksum.chunkBytes === 0) return;
    try {
      this.lastSum ??= await this.files.readSum(this.length);
    } catch (error) {
      await this.files.close();
      throw error;
    }
  }

  private async sumsOf(offset: number, dataBytes: number): Promise<Buffer> {
    const { checksum, lastSum, length } = this;
    const sums = Buffer.allocUnsafe(checksum.sumsLength(dataBytes));
    await this.files.readSums(sums, offset);
    const endsInPartialChunk = offset + dataBytes === length && length % checksum.chunkBytes !== 0;
    if (endsInPartialChunk && lastSum !== undefined && sums.length > 0) {
      sums.writeUInt32BE(lastSum, sums.length - checksum.sumBytes);
    }
    return sums;
  }

  /** What is read after a cut can be neither trusted nor blamed on the disk. */
  private async watch<T>(work: () => Promise<T>): Promise<T> {
    try {
      const result = await work();
      if (this.replica.cuts === this.cuts) return result;
    } catch (error) {
      if (this.replica.cuts === this.cuts) {
        if (isDamage(error)) this.noteDamage(error);
        throw error;
      }
    }
    throw new Error('The replica was truncated while it was read');
  }

  private noteDamage(error: unknown): void {
    const { store, replica } = this;
    if (store.find(replica.id) === replica && isFinalized(replica)) {
      store.onDamage(replica, describeError(error));
    }
  }
}
