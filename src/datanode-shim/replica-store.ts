import type { StatsFs } from 'node:fs';
import { mkdir, rename, rm, statfs } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { makeDirectoryDurably, syncDirectory } from '../disk/durable-files.js';
import type { Logger } from '../logging/logger.js';
import { ReplicaState } from '../protocol/block-reports.js';
import type { ChunkChecksum } from '../protocol/data-transfer/checksums.js';
import { TransferError } from '../protocol/data-transfer/errors.js';
import { exception } from '../protocol/exceptions.js';
import type { ExtendedBlock } from '../protocol/messages/blocks.js';
import type { ValueOf } from '../protocol/schema.js';
import { formatSize } from '../settings/units.js';
import { blockFileName, metaFileName, PoolLayout, type ReplicaName } from './disk-layout.js';
import { ReplicaFiles } from './replica-files.js';
import { scanReplicas } from './replica-scan.js';
import { isFinalized, type Replica } from './replica.js';

type Block = ValueOf<typeof ExtendedBlock>;

export interface ReplicaStoreOptions {
  readonly directory: string;
  readonly blockPoolId: string;
  /** Space on the disk that blocks must leave free. */
  readonly reservedBytes: number;
  readonly logger: Logger;
}

export interface OpenReplica {
  readonly replica: Replica;
  readonly files: ReplicaFiles;
}

export interface DiskUsage {
  readonly capacity: number;
  /** The bytes of all block files. */
  readonly used: number;
  /** Free space, less the reserve and what open replicas may yet take. */
  readonly remaining: number;
}

/** The replicas of one directory. Whatever opens, moves or removes a block's files takes turns. */
export class ReplicaStore {
  /** Called when a replica has been created, finalized or removed. */
  onChange: (name: ReplicaName) => void = () => undefined;
  private usedBytes = 0;
  /** The length that each replica with a writer has been promised room for. */
  private readonly promised = new Map<Replica, number>();
  private readonly turns = new Map<bigint, Promise<unknown>>();
  private readonly durableDirectories = new Set<string>();

  private constructor(
    private readonly options: ReplicaStoreOptions,
    private readonly layout: PoolLayout,
    private readonly replicas: Map<bigint, Replica>,
  ) {
    for (const replica of replicas.values()) this.usedBytes += replica.length;
  }

  static async open(options: ReplicaStoreOptions): Promise<ReplicaStore> {
    const layout = new PoolLayout(options.directory, options.blockPoolId);
    await makeDirectoryDurably(layout.finalized);
    await makeDirectoryDurably(layout.unfinished);
    return new ReplicaStore(options, layout, await scanReplicas(layout, options.logger));
  }

  all(): Iterable<Replica> {
    return this.replicas.values();
  }

  find(id: bigint): Replica | undefined {
    return this.replicas.get(id);
  }

  /** The replica of `block`, which may have a newer stamp than the caller knows of. */
  get(block: Block): Replica {
    const ours = block.poolId === this.options.blockPoolId;
    const replica = ours ? this.replicas.get(block.blockId) : undefined;
    if (!replica || replica.stamp < block.generationStamp) {
      const detail = replica ? `: the one here has the older stamp ${replica.stamp}` : '';
      throw exception('ReplicaNotFound', `Replica not found for ${describeBlock(block)}${detail}`);
    }
    return replica;
  }

  async usage(): Promise<DiskUsage> {
    return this.usageOf(await statfs(this.options.directory));
  }

  openForReading(block: Block): Promise<OpenReplica> {
    return this.inTurn(block.blockId, async () => {
      const replica = this.get(block);
      const files = await ReplicaFiles.openForReading(this.directoryOf(replica), replica);
      return { replica, files };
    });
  }

  /** Starts an empty replica, if there is room for it to grow to `expectedBytes`. */
  create(block: Block, checksum: ChunkChecksum, expectedBytes: number): Promise<OpenReplica> {
    return this.inTurn(block.blockId, async () => {
      this.checkCreatable(block);
      const replica: Replica = {
        id: block.blockId,
        stamp: block.generationStamp,
        state: ReplicaState.BEING_WRITTEN,
        length: 0,
        progress: { acknowledged: 0, lastSum: 0, stopWriter: undefined },
      };
      await this.promiseRoom(replica, expectedBytes);
      try {
        const files = await ReplicaFiles.create(this.layout.unfinished, replica, checksum);
        this.replicas.set(replica.id, replica);
        this.onChange(replica);
        return { replica, files };
      } catch (error) {
        this.releaseRoom(replica);
        throw error;
      }
    });
  }

  /** Records that the replica will grow no more. */
  releaseRoom(replica: Replica): void {
    this.promised.delete(replica);
  }

  /** Records that the replica's files now hold `length` bytes. */
  grow(replica: Replica, length: number): void {
    this.checkHeld(replica);
    this.usedBytes += length - replica.length;
    replica.length = length;
  }

  /** Makes the names of unfinished replicas survive a power cut. */
  syncUnfinishedNames(): Promise<void> {
    return syncDirectory(this.layout.unfinished);
  }

  /** The replica's files must have been synced. */
  finalize(replica: Replica): Promise<void> {
    return this.inTurn(replica.id, async () => {
      this.checkHeld(replica);
      const { unfinished } = this.layout;
      const finalized = await this.prepareDirectory(replica.id);
      const move = (file: string, from: string, to: string) =>
        rename(join(from, file), join(to, file));
      await move(metaFileName(replica), unfinished, finalized);
      try {
        await move(blockFileName(replica), unfinished, finalized);
      } catch (error) {
        await move(metaFileName(replica), finalized, unfinished);
        throw error;
      }
      replica.state = ReplicaState.FINALIZED;
      replica.progress = undefined;
      this.releaseRoom(replica);
      await syncDirectory(finalized);
      this.onChange(replica);
    });
  }

  /** Removes the replica in whatever state, if it has exactly this stamp. */
  remove(name: ReplicaName): Promise<boolean> {
    return this.inTurn(name.id, async () => {
      const replica = this.replicas.get(name.id);
      if (replica?.stamp !== name.stamp) return false;
      const directory = this.directoryOf(replica);
      await rm(join(directory, blockFileName(replica)), { force: true });
      await rm(join(directory, metaFileName(replica)), { force: true });
      this.replicas.delete(replica.id);
      this.usedBytes -= replica.length;
      replica.progress?.stopWriter?.();
      this.onChange(replica);
      return true;
    });
  }

  private usageOf({ bsize, blocks, bavail }: StatsFs): DiskUsage {
    const { reservedBytes } = this.options;
    let unwritten = 0;
    for (const [{ length }, expected] of this.promised) unwritten += Math.max(0, expected - length);
    return {
      capacity: Math.max(0, blocks * bsize - reservedBytes),
      used: this.usedBytes,
      remaining: Math.max(0, bavail * bsize - reservedBytes - unwritten),
    };
  }

  private checkCreatable(block: Block): void {
    if (block.poolId !== this.options.blockPoolId) {
      throw new TransferError('ERROR_INVALID', `This DataNode serves ${this.options.blockPoolId}`);
    }
    if (block.generationStamp < 0 || !Number.isSafeInteger(block.generationStamp)) {
      throw new TransferError('ERROR_INVALID', 'The generation stamp is out of range');
    }
    if (this.replicas.has(block.blockId)) {
      throw new TransferError('ERROR_EXISTS', 'This DataNode already has a replica of the block');
    }
  }

  /** Nothing is awaited between the sum and the promise, so two blocks never get the same room. */
  private async promiseRoom(replica: Replica, expectedBytes: number): Promise<void> {
    const { remaining } = this.usageOf(await statfs(this.options.directory));
    if (remaining < expectedBytes) {
      throw new Error(
        `No space left on the DataNode's disk: ${formatSize(remaining)} is free, ` +
          `and the block may take ${formatSize(expectedBytes)}`,
      );
    }
    this.promised.set(replica, expectedBytes);
  }

  private checkHeld(replica: Replica): void {
    if (this.replicas.get(replica.id) !== replica) throw new Error('The block has been deleted');
  }

  private directoryOf(replica: Replica): string {
    return isFinalized(replica)
      ? this.layout.finalizedDirectory(replica.id)
      : this.layout.unfinished;
  }

  /** Syncs even a directory that exists, since whoever made it may not have got that far. */
  private async prepareDirectory(id: bigint): Promise<string> {
    const directory = this.layout.finalizedDirectory(id);
    if (!this.durableDirectories.has(directory)) {
      await mkdir(directory, { recursive: true });
      await syncDirectory(dirname(directory));
      await syncDirectory(this.layout.finalized);
      this.durableDirectories.add(directory);
    }
    return directory;
  }

  private async inTurn<T>(id: bigint, work: () => Promise<T>): Promise<T> {
    const turn = this.turns.get(id)?.then(work, work) ?? work();
    this.turns.set(id, turn);
    try {
      return await turn;
    } finally {
      if (this.turns.get(id) === turn) this.turns.delete(id);
    }
  }
}

/** As Hadoop's logs name a block. */
export function describeBlock(block: Block): string {
  return `${block.poolId}:blk_${block.blockId}_${block.generationStamp}`;
}
