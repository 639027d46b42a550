import { ReplicaState } from '../protocol/block-reports.js';

/** This DataNode's copy of a block. */
export interface Replica {
  readonly id: bigint;
  readonly stamp: number;
  state: (typeof ReplicaState)[keyof typeof ReplicaState];
  /** The bytes that are in the block file, with their checksums in the meta file. */
  length: number;
  /** Present on a replica whose writing began in this process and has not been finalized. */
  progress: WriteProgress | undefined;
}

export interface WriteProgress {
  /** The bytes that the rest of the pipeline has too. */
  acknowledged: number;
  /** The checksum of the last chunk up to `length`. The one on disk may already cover more. */
  lastSum: number;
  /** Present while the writer is connected. */
  stopWriter: (() => void) | undefined;
}

export function isFinalized(replica: Replica): boolean {
  return replica.state === ReplicaState.FINALIZED;
}

/** How much of the replica readers are told of. */
export function visibleLength(replica: Replica): number {
  return replica.progress?.acknowledged ?? replica.length;
}
