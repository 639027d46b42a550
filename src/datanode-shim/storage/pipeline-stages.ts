/** What each stage of a client's WRITE_BLOCK does to the replica before packets flow. */
import { ReplicaState } from '../../protocol/block-reports.js';
import type { ChunkChecksum } from '../../protocol/data-transfer/checksums.js';
import { TransferError } from '../../protocol/data-transfer/errors.js';
import { ReplicaFiles } from './replica-files.js';
import type { ReplicaStore } from './replica-store.js';
import { ReplicaWriter } from './replica-writer.js';
import {
  isFinalized,
  nameOf,
  newReplica,
  type Block,
  type Replica,
  type State,
} from './replica.js';

const { FINALIZED, BEING_WRITTEN } = ReplicaState;

/** A client's view of a replica that it wants to go on with. */
export interface Resumption {
  readonly block: Block;
  readonly newStamp: number;
  /** The bytes that the client has had acknowledged. */
  readonly minLength: number;
  /** The bytes that it has sent. */
  readonly maxLength: number;
  readonly checksum: ChunkChecksum;
}

const refusal = (problem: string) => new TransferError('ERROR', `The replica here ${problem}`);

/** Starts an empty replica, if there is room for it to grow to `expectedBytes`. */
export function createReplica(
  store: ReplicaStore,
  block: Block,
  checksum: ChunkChecksum,
  expectedBytes: number,
): Promise<ReplicaWriter> {
  // A client that retries a failed setup under a new stamp may meet what its first try left.
  const findLeftover = () => {
    store.checkName(block);
    const held = store.find(block.blockId);
    if (held && !isLeftover(held, block)) {
      throw new TransferError('ERROR_EXISTS', 'This DataNode already has a replica of the block');
    }
    return held;
  };
  return store.takeOver(block.blockId, findLeftover, async (leftover) => {
    if (leftover) await store.discard(leftover);
    const replica = newReplica(nameOf(block), BEING_WRITTEN);
    replica.progress = { acknowledged: 0, lastSum: 0 };
    await store.space.promise(replica, expectedBytes);
    try {
      const files = await ReplicaFiles.create(store.layout.unfinished, replica, checksum);
      store.add(replica);
      return new ReplicaWriter(store, replica, files, checksum);
    } catch (error) {
      store.space.release(replica);
      throw error;
    }
  });
}

function isLeftover(replica: Replica, block: Block): boolean {
  const isEmpty = replica.state === BEING_WRITTEN && replica.length === 0;
  return isEmpty && replica.recoveryId === undefined && replica.stamp < block.generationStamp;
}

/** The Go client appends under the unchanged stamp. */
export function appendToReplica(store: ReplicaStore, request: Resumption): Promise<ReplicaWriter> {
  return resume(store, { ...request, maxLength: request.minLength }, [FINALIZED]);
}

/** The failed append may or may not have reached this node. */
export function recoverAppend(store: ReplicaStore, request: Resumption): Promise<ReplicaWriter> {
  return resume(store, { ...request, maxLength: request.minLength }, [FINALIZED, BEING_WRITTEN]);
}

/** Unacknowledged bytes stay, since the client sends the same ones again. */
export function recoverStreaming(store: ReplicaStore, request: Resumption): Promise<ReplicaWriter> {
  return resume(store, request, [BEING_WRITTEN]);
}

/** Every byte was acknowledged, but the last packet may not have reached this node. */
export function recoverClose(store: ReplicaStore, request: Resumption): Promise<void> {
  const exact = { ...request, maxLength: request.minLength };
  const check = () => resumable(store, exact, [FINALIZED, BEING_WRITTEN]);
  return store.takeOver(request.block.blockId, check, async (replica) => {
    if (!isFinalized(replica)) {
      const files = await ReplicaFiles.open(store.directoryOf(replica), replica, 'r+');
      try {
        await files.checkHolds(replica.length);
        await files.cut(replica.length, await files.readTail(replica.length));
      } finally {
        await files.close();
      }
    }
    await store.move(replica, FINALIZED, request.newStamp);
    store.onChange(replica);
  });
}

function resumable(store: ReplicaStore, request: Resumption, states: State[]): Replica {
  const { block, newStamp, minLength, maxLength } = request;
  store.checkName({ ...block, generationStamp: newStamp });
  const replica = store.get(block);
  if (replica.recoveryId !== undefined) throw refusal('is under recovery');
  if (replica.stamp > newStamp) throw refusal(`has the newer stamp ${replica.stamp}`);
  if (!states.includes(replica.state)) {
    if (isFinalized(replica)) throw refusal('is finalized');
    throw refusal(replica.progress ? 'is not finalized' : 'has awaited recovery since a restart');
  }
  if (replica.length < minLength || replica.length > maxLength) {
    const expected = minLength === maxLength ? minLength : `${minLength} to ${maxLength}`;
    throw refusal(`has ${replica.length} bytes, not ${expected}`);
  }
  return replica;
}

function resume(store: ReplicaStore, request: Resumption, states: State[]): Promise<ReplicaWriter> {
  const check = () => resumable(store, request, states);
  return store.takeOver(request.block.blockId, check, async (replica) => {
    const files = await ReplicaFiles.open(store.directoryOf(replica), replica, 'r+');
    try {
      await reopen(store, replica, files, request);
      return new ReplicaWriter(store, replica, files, request.checksum);
    } catch (error) {
      store.space.release(replica);
      await files.close();
      throw error;
    }
  });
}

async function reopen(
  store: ReplicaStore,
  replica: Replica,
  files: ReplicaFiles,
  request: Resumption,
): Promise<void> {
  const { length } = replica;
  const { checksum } = files;
  if (checksum.chunkBytes !== request.checksum.chunkBytes) {
    throw refusal(`has chunks of ${checksum.chunkBytes} bytes, not ${request.checksum.chunkBytes}`);
  }
  await files.checkHolds(length);
  const tail = await files.readTail(length);
  if (isFinalized(replica)) {
    // An append does not say how much is to come.
    await store.space.promise(replica, length + checksum.chunkBytes);
  } else if ((await files.sizes()).dataBytes > length) {
    // A write that failed half way has left bytes that the replica does not count.
    await files.cut(length, tail);
  }
  await store.move(replica, BEING_WRITTEN, request.newStamp);
  const acknowledged = Math.max(request.minLength, replica.progress?.acknowledged ?? 0);
  replica.progress = { acknowledged, lastSum: checksum.extend(0, tail) };
  store.onChange(replica);
}
