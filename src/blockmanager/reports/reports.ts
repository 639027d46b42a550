/** Brings the replica table into line with block reports, a slice at a time. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Database } from '../../dbschema/database.js';
import {
  changeReplicas,
  LOWEST_BLOCK_ID,
  readReplicas,
  type ReplicaRow,
} from '../../dbschema/replicas.js';
import {
  ReplicaState,
  type StorageEvents,
  type StorageReplicas,
} from '../../protocol/block-reports.js';
import { ReportedSet } from './reported-set.js';

const SLICE = 2000;
const HIGHEST_BLOCK_ID = -LOWEST_BLOCK_ID - 1n;

/**
 * Writes only what differs. The whole list is decoded first, so a malformed one changes nothing.
 * Returns whether so much is new that the storage must be swept, in place of a review of each block.
 */
export async function absorbFullReport(
  database: Database,
  storage: number,
  report: StorageReplicas,
): Promise<boolean> {
  const reported = await collect(report);
  for (let firstId = LOWEST_BLOCK_ID; firstId <= HIGHEST_BLOCK_ID;) {
    const rows = await readReplicas(database, storage, firstId, SLICE);
    const gone = rows.filter((row) => !reported.compare(row)).map(({ blockId }) => blockId);
    if (gone.length > 0) await changeReplicas(database, storage, { present: [], gone });
    if (rows.length < SLICE) break;
    firstId = rows.at(-1)!.blockId + 1n;
  }
  let written = 0;
  for (let start = 0; start < reported.size; start += SLICE) {
    const present = reported.unrecorded(start, start + SLICE);
    written += present.length;
    const isSwept = written > SLICE;
    if (present.length > 0) await changeReplicas(database, storage, { present, gone: [], isSwept });
  }
  return written > SLICE;
}

async function collect({ count, replicas }: StorageReplicas): Promise<ReportedSet> {
  const reported = new ReportedSet(count);
  let decoded = 0;
  for (const { id, stamp, length, state } of replicas) {
    reported.add(replicaRow(id, stamp, length, state === ReplicaState.FINALIZED));
    if (++decoded % SLICE === 0) await nextTurn();
  }
  return reported;
}

export interface EventTarget {
  readonly storage: number;
  /** The node's other storages. A replica that moves between them is reported only where it arrives. */
  readonly siblings: readonly number[];
  /** Is told of each replica that has come in place of the one on another node. */
  readonly onMove: (blockId: bigint, fromUuid: string) => void;
}

export async function absorbEvents(
  database: Database,
  { storage, siblings, onMove }: EventTarget,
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
