/** A holder's part in the recovery of a block. */
import { ReplicaState } from '../../protocol/block-reports.js';
import { exception } from '../../protocol/exceptions.js';
import type { RecoveringBlock } from '../../protocol/messages/blocks.js';
import type {
  InitReplicaRecoveryResponse,
  UpdateReplicaUnderRecoveryRequest,
} from '../../protocol/messages/inter-datanode-protocol.js';
import type { ValueOf } from '../../protocol/schema.js';
import { storeCopy } from '../storage/incoming-copy.js';
import { ReplicaFiles } from '../storage/replica-files.js';
import { ReplicaReader } from '../storage/replica-reader.js';
import type { ReplicaStore } from '../storage/replica-store.js';
import { describeBlock, isFinalized, type Block, type Replica } from '../storage/replica.js';
import { lengthBeforeGap } from './unwritten-gap.js';

export type Recovery = ValueOf<typeof RecoveringBlock>;
export type ReplicaAnswer = ValueOf<typeof InitReplicaRecoveryResponse>;
export type ReplicaUpdate = ValueOf<typeof UpdateReplicaUnderRecoveryRequest>;

const STATE_NAMES = ['FINALIZED', 'RBW', 'RWR'] as const;
const COPY_PIECE_BYTES = 2 ** 19;

const refusal = (block: Block, problem: string) =>
  exception('IO', `The replica of ${describeBlock(block)} ${problem}`);

/** Stops the replica's writer, keeps others out, and says what the replica holds. */
export async function beginRecovery(
  store: ReplicaStore,
  recovery: Recovery,
): Promise<ReplicaAnswer> {
  const { newGenStamp: recoveryId } = recovery;
  const block = recovery.block.b;
  store.checkName({ ...block, generationStamp: recoveryId });
  const check = () => {
    const replica = store.find(block.blockId);
    if (!replica) return undefined;
    if (replica.stamp < block.generationStamp) {
      throw refusal(block, `has the older stamp ${replica.stamp}`);
    }
    if (replica.stamp >= recoveryId) {
      throw refusal(block, `has the stamp ${replica.stamp}, so recovery ${recoveryId} is too old`);
    }
    if (replica.recoveryId !== undefined && replica.recoveryId >= recoveryId) {
      throw exception(
        'RecoveryInProgress',
        `Recovery ${replica.recoveryId} of ${describeBlock(block)} has already begun`,
      );
    }
    return replica;
  };
  return store.takeOver(block.blockId, check, async (replica) => {
    if (!replica) return { replicaFound: false };
    replica.recoveryId = recoveryId;
    if (replica.length > 0) await confirmLength(store, replica, block.numBytes ?? 0);
    return {
      replicaFound: true,
      state: STATE_NAMES[replica.state],
      block: { blockId: replica.id, genStamp: replica.stamp, numBytes: replica.length },
    };
  });
}

/** A length that the files cannot back would mislead the primary. Bytes on record always stay. */
function confirmLength(store: ReplicaStore, replica: Replica, recorded: number): Promise<void> {
  return withFiles(store, replica, async (files) => {
    await files.checkHolds(replica.length);
    if (replica.state !== ReplicaState.AWAITING_RECOVERY) return;
    const length = await lengthBeforeGap(files, recorded, replica.length);
    if (length < replica.length) replica.cuts++;
    store.space.resize(replica, length);
  });
}

/** Finalizes the replica at the agreed length, with the recovery's id as its stamp. */
export async function finishRecovery(store: ReplicaStore, update: ReplicaUpdate): Promise<void> {
  const { block, recoveryId, newLength, newBlockId = 0n } = update;
  if (newBlockId > 0n && newBlockId !== block.blockId) {
    const replica = recovering(store, update);
    await copyStart(
      store,
      block,
      { ...block, blockId: newBlockId, generationStamp: recoveryId },
      newLength,
    );
    if (replica.recoveryId === recoveryId) replica.recoveryId = undefined;
    return;
  }
  await store.inTurn(block.blockId, async () => {
    const replica = recovering(store, update);
    if (!isFinalized(replica) || replica.length > newLength) await cut(store, replica, newLength);
    await store.move(replica, ReplicaState.FINALIZED, recoveryId);
    replica.recoveryId = undefined;
    store.onChange(replica);
  });
}

function recovering(store: ReplicaStore, { block, recoveryId, newLength }: ReplicaUpdate): Replica {
  const replica = store.getAny(block);
  if (replica.recoveryId !== recoveryId)
    throw refusal(block, `is not under recovery ${recoveryId}`);
  if (replica.length !== (block.numBytes ?? 0)) {
    throw refusal(block, `has ${replica.length} bytes, not ${block.numBytes ?? 0}`);
  }
  if (newLength < 0 || newLength > replica.length) {
    throw refusal(block, `has ${replica.length} bytes, and cannot be cut to ${newLength}`);
  }
  return replica;
}

/** The files are cut among the unfinished ones, where a start finds out how far it got. */
function cut(store: ReplicaStore, replica: Replica, length: number): Promise<void> {
  return withFiles(store, replica, async (files) => {
    const tail = await files.readTail(length);
    if (isFinalized(replica))
      await store.move(replica, ReplicaState.AWAITING_RECOVERY, replica.stamp);
    replica.state = ReplicaState.AWAITING_RECOVERY;
    replica.progress = undefined;
    if (length < replica.length) replica.cuts++;
    store.space.resize(replica, length);
    await files.cut(length, tail);
  });
}

/** HDFS truncates by copying when a snapshot or an upgrade still needs the whole block. */
function copyStart(store: ReplicaStore, from: Block, to: Block, length: number): Promise<void> {
  return ReplicaReader.using(store, from, (reader) => {
    const { checksum } = reader;
    const buffer = Buffer.allocUnsafe(checksum.chunkEnd(COPY_PIECE_BYTES));
    return storeCopy(store, { block: to, checksum, expectedBytes: length }, async (writer) => {
      for (let offset = 0; offset < length; offset += buffer.length) {
        const read = await reader.readVerified(buffer.subarray(0, reader.length - offset), offset);
        const data = read.data.subarray(0, length - offset);
        const sums = data.length === read.data.length ? read.sums : checksum.compute(data);
        await writer.append([{ header: { offsetInBlock: offset }, data, sums }]);
      }
    });
  });
}

async function withFiles(
  store: ReplicaStore,
  replica: Replica,
  work: (files: ReplicaFiles) => Promise<void>,
): Promise<void> {
  const files = await ReplicaFiles.open(store.directoryOf(replica), replica, 'r+');
  try {
    await work(files);
  } finally {
    await files.close();
  }
}
