/** A copy of a replica is invisible, to readers and to reports, until it is whole and synced. */
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { ReplicaState } from '../../protocol/block-reports.js';
import type { ChunkChecksum } from '../../protocol/data-transfer/checksums.js';
import { TransferError } from '../../protocol/data-transfer/errors.js';
import { ReplicaFiles } from './replica-files.js';
import type { ReplicaStore } from './replica-store.js';
import { ReplicaWriter } from './replica-writer.js';
import { nameOf, newReplica, type Block, type Replica } from './replica.js';

export interface CopyOptions {
  readonly block: Block;
  readonly checksum: ChunkChecksum;
  readonly expectedBytes: number;
  /** For a copy that a pipeline goes on writing: how much of it has been acknowledged. */
  readonly unfinishedAt?: number;
  /** The UUID of the DataNode whose replica this one is meant to replace. */
  readonly deleteHint?: string;
}

/** Has `fill` write the copy. A replica with an older stamp is kept until the copy can replace it. */
export async function storeCopy(
  store: ReplicaStore,
  options: CopyOptions,
  fill: (writer: ReplicaWriter) => Promise<void>,
): Promise<void> {
  const { block, checksum, unfinishedAt } = options;
  store.checkName(block);
  findOutdated(store, block);
  const replica = newReplica(nameOf(block), ReplicaState.BEING_WRITTEN);
  replica.progress = { acknowledged: unfinishedAt ?? 0, lastSum: 0 };
  await mkdir(store.layout.temporary, { recursive: true });
  const directory = await mkdtemp(join(store.layout.temporary, 'copy-'));
  try {
    await store.space.promise(replica, options.expectedBytes);
    const files = await ReplicaFiles.create(directory, replica, checksum);
    const writer = new ReplicaWriter(store, replica, files, checksum);
    try {
      await fill(writer);
      await writer.syncContent();
    } finally {
      await writer.close();
    }
    const state = unfinishedAt === undefined ? ReplicaState.FINALIZED : ReplicaState.BEING_WRITTEN;
    const check = () => findOutdated(store, block);
    await store.takeOver(replica.id, check, async (outdated) => {
      if (outdated) await store.discard(outdated);
      await store.move(replica, state, replica.stamp, { from: directory });
      store.add(replica, options.deleteHint);
    });
  } catch (error) {
    store.space.forget(replica);
    throw error;
  } finally {
    await rm(directory, { recursive: true, force: true });
  }
}

function findOutdated(store: ReplicaStore, block: Block): Replica | undefined {
  const held = store.find(block.blockId);
  if (held && held.stamp >= block.generationStamp) {
    throw new TransferError(
      'ERROR_EXISTS',
      `This DataNode already has a replica of the block, with the stamp ${held.stamp}`,
    );
  }
  return held;
}
