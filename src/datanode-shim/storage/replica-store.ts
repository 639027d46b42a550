import { mkdir, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { makeDirectoryDurably, syncDirectory } from '../../disk/durable-files.js';
import type { Logger } from '../../logging/logger.js';
import { ReplicaState } from '../../protocol/block-reports.js';
import { TransferError } from '../../protocol/data-transfer/errors.js';
import { exception } from '../../protocol/exceptions.js';
import { blockFileName, metaFileName, PoolLayout, type ReplicaName } from './disk-layout.js';
import { DiskSpace, type DiskOptions } from './disk-space.js';
import { scanReplicas } from './replica-scan.js';
import { describeBlock, isFinalized, type Block, type Replica, type State } from './replica.js';

export interface ReplicaStoreOptions extends DiskOptions {
  readonly blockPoolId: string;
  /** Whether a new block is synced at its end even if its client has not asked for that. */
  readonly syncsOnClose: boolean;
  readonly logger: Logger;
}

interface MoveOptions {
  /** Where the files are, if the replica is not yet in the store. */
  readonly from?: string;
  /** If false, a power cut may undo the move. */
  readonly isDurable?: boolean;
}

/**
 * The replicas of one directory. Whatever opens, moves or removes a block's files takes turns:
 * `add`, `move` and `discard` may be called only within the block's turn.
 */
export class ReplicaStore {
  /** Called when a replica has come or gone, or has a new state or stamp. */
  onChange: (name: ReplicaName, deleteHint?: string) => void = () => undefined;
  /** Called when a finalized replica turns out to be corrupt, short or missing. */
  onDamage: (replica: Replica, problem: string) => void = () => undefined;
  readonly blockPoolId: string;
  readonly syncsOnClose: boolean;
  readonly space: DiskSpace;
  private readonly turns = new Map<bigint, Promise<unknown>>();
  private readonly durableDirectories = new Set<string>();

  private constructor(
    options: ReplicaStoreOptions,
    readonly layout: PoolLayout,
    private readonly replicas: Map<bigint, Replica>,
  ) {
    this.blockPoolId = options.blockPoolId;
    this.syncsOnClose = options.syncsOnClose;
    this.space = new DiskSpace(options, replicas.values());
  }

  static async open(options: ReplicaStoreOptions): Promise<ReplicaStore> {
    const layout = new PoolLayout(options.directory, options.blockPoolId);
    await makeDirectoryDurably(layout.finalized);
    await makeDirectoryDurably(layout.unfinished);
    await rm(layout.temporary, { recursive: true, force: true });
    return new ReplicaStore(options, layout, await scanReplicas(layout, options.logger));
  }

  all(): Iterable<Replica> {
    return this.replicas.values();
  }

  find(id: bigint): Replica | undefined {
    return this.replicas.get(id);
  }

  /** The replica of `block`, whatever its stamp. */
  getAny(block: Block): Replica {
    const replica = block.poolId === this.blockPoolId ? this.find(block.blockId) : undefined;
    if (!replica) throw notFound(block);
    return replica;
  }

  /** The replica of `block`, which may have a newer stamp than the caller knows of. */
  get(block: Block): Replica {
    const replica = this.getAny(block);
    if (replica.stamp < block.generationStamp) {
      throw notFound(block, `: the one here has the older stamp ${replica.stamp}`);
    }
    return replica;
  }

  blockOf({ id, stamp, length }: Pick<Replica, 'id' | 'stamp' | 'length'>): Block {
    return { poolId: this.blockPoolId, blockId: id, generationStamp: stamp, numBytes: length };
  }

  /** Throws unless a replica could be stored under this name. */
  checkName({ poolId, generationStamp }: Block): void {
    if (poolId !== this.blockPoolId) {
      throw new TransferError('ERROR_INVALID', `This DataNode serves ${this.blockPoolId}`);
    }
    if (generationStamp < 0 || !Number.isSafeInteger(generationStamp)) {
      throw new TransferError('ERROR_INVALID', 'The generation stamp is out of range');
    }
  }

  directoryOf(replica: Replica): string {
    return isFinalized(replica)
      ? this.layout.finalizedDirectory(replica.id)
      : this.layout.unfinished;
  }

  async inTurn<T>(id: bigint, work: () => Promise<T>): Promise<T> {
    const turn = this.turns.get(id)?.then(work, work) ?? work();
    this.turns.set(id, turn);
    try {
      return await turn;
    } finally {
      if (this.turns.get(id) === turn) this.turns.delete(id);
    }
  }

  /**
   * Stops the block's writer, then does `work` in the block's turn. `check` runs before each, so a
   * request that it refuses disturbs nobody. The wait is out of turn, as the writer may need one.
   */
  async takeOver<Checked, T>(
    id: bigint,
    check: () => Checked,
    work: (checked: Checked) => Promise<T>,
  ): Promise<T> {
    for (;;) {
      const outcome = await this.inTurn(id, async () => {
        const checked = check();
        const writer = this.find(id)?.writer;
        return writer ? { stopped: writer.revoke() } : { result: await work(checked) };
      });
      if ('result' in outcome) return outcome.result as T;
      await outcome.stopped;
    }
  }

  /** Resolves when no turn is in progress. */
  async idle(): Promise<void> {
    while (this.turns.size > 0) await Promise.allSettled(this.turns.values());
  }

  /** Takes in a replica whose files are in place. */
  add(replica: Replica, deleteHint?: string): void {
    this.replicas.set(replica.id, replica);
    this.onChange(replica, deleteHint);
  }

  /**
   * Gives the replica a state and a stamp that survive a power cut. Its files must be whole
   * if it enters or leaves the finalized state: a start that finds them apart finalizes it.
   */
  async move(
    replica: Replica,
    state: State,
    stamp: number,
    { from = this.directoryOf(replica), isDurable = true }: MoveOptions = {},
  ): Promise<void> {
    const wasFinalized = isFinalized(replica);
    const finalizes = state === ReplicaState.FINALIZED;
    const to = finalizes ? await this.prepareDirectory(replica.id) : this.layout.unfinished;
    const oldMeta = join(from, metaFileName(replica));
    const newMeta = join(to, metaFileName({ id: replica.id, stamp }));
    const blockFile = blockFileName(replica);
    await rename(oldMeta, newMeta);
    try {
      if (from !== to) await rename(join(from, blockFile), join(to, blockFile));
    } catch (error) {
      await rename(newMeta, oldMeta);
      throw error;
    }
    replica.state = state;
    replica.stamp = stamp;
    if (finalizes) {
      replica.progress = undefined;
      this.space.release(replica);
    }
    if (isDurable) await syncDirectory(to);
    // Otherwise a power cut could bring back the finalized name, on files that have since changed.
    if (wasFinalized && !finalizes) await syncDirectory(from);
  }

  /** The replica must have no writer. */
  async discard(replica: Replica): Promise<void> {
    const directory = this.directoryOf(replica);
    await rm(join(directory, blockFileName(replica)), { force: true });
    await rm(join(directory, metaFileName(replica)), { force: true });
    this.replicas.delete(replica.id);
    this.space.forget(replica);
    this.onChange(replica);
  }

  /** Removes the replica in whatever state, if it has exactly this stamp. */
  async remove({ id, stamp }: ReplicaName): Promise<boolean> {
    const mismatch = new Error('There is no such replica');
    const check = () => {
      const replica = this.find(id);
      if (replica?.stamp !== stamp) throw mismatch;
      return replica;
    };
    try {
      await this.takeOver(id, check, (replica) => this.discard(replica));
      return true;
    } catch (error) {
      if (error === mismatch) return false;
      throw error;
    }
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
}

function notFound(block: Block, detail = ''): Error {
  return exception('ReplicaNotFound', `Replica not found for ${describeBlock(block)}${detail}`);
}
