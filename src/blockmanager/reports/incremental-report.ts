/** Brings the replica table into line with an incremental report, a slice at a time. */
import type { Database } from '../../dbschema/database.js';
import { changeReplicas, type ReplicaRow } from '../../dbschema/replicas.js';
import type { StorageEvents } from '../../protocol/block-reports.js';

const SLICE = 1000;

export interface EventTarget {
  readonly storage: number;
  /** The node's other storages. A replica that moves between them is reported only where it arrives. */
  readonly siblings: readonly number[];
  /** Is told of each replica that has come in place of the one on another node. */
  readonly onMove: (blockId: bigint, fromUuid: string) => void;
  /** Is told of each event before it is written. */
  readonly onEvent: (blockId: bigint, isGone: boolean) => void;
}

export async function absorbEvents(
  database: Database,
  { storage, siblings, onMove, onEvent }: EventTarget,
  { events }: StorageEvents,
): Promise<void> {
  /** Each block's latest state; nothing if it is gone. */
  const latest = new Map<bigint, ReplicaRow | undefined>();
  const write = async () => {
    const present = [...latest.values()].filter((row) => row !== undefined);
    const gone = [...latest.keys()].filter((id) => !latest.get(id));
    latest.clear();
    await changeReplicas(database, storage, { present, gone, siblings });
  };
  let decoded = 0;
  for (const { block, status, deleteHint } of events) {
    const { blockId, genStamp, numBytes = 0 } = block;
    if (deleteHint && status === 'RECEIVED') onMove(blockId, deleteHint);
    const isGone = status === 'DELETED';
    onEvent(blockId, isGone);
    latest.set(
      blockId,
      isGone ? undefined : replicaRow(blockId, genStamp, numBytes, status === 'RECEIVED'),
    );
    if (++decoded % SLICE === 0) await write();
  }
  if (latest.size > 0) await write();
}

function replicaRow(blockId: bigint, stamp: number, length: number, finalized: boolean) {
  if (!Number.isSafeInteger(stamp) || !Number.isSafeInteger(length)) {
    throw new RangeError(`the stamp or length of block ${blockId} is out of range`);
  }
  return { blockId, stamp, length, finalized };
}
