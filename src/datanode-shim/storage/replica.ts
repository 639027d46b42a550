import { ReplicaState } from '../../protocol/block-reports.js';
import type { ExtendedBlock } from '../../protocol/messages/blocks.js';
import type { ValueOf } from '../../protocol/schema.js';
import type { ReplicaName } from './disk-layout.js';

export type Block = ValueOf<typeof ExtendedBlock>;
export type State = (typeof ReplicaState)[keyof typeof ReplicaState];

/** This DataNode's copy of a block. */
export interface Replica {
  readonly id: bigint;
  stamp: number;
  state: State;
  /** The bytes that are in the block file, with their checksums in the meta file. */
  length: number;
  /** Present on a replica whose writing began in this process and has not been finalized. */
  progress: WriteProgress | undefined;
  writer: WriterClaim | undefined;
  /** Present from the start of a recovery to its end. It keeps writers out. */
  recoveryId: number | undefined;
  /** How often it has been shortened, so that readers notice. */
  cuts: number;
}

export interface WriteProgress {
  /** The bytes that the rest of the pipeline has too. */
  acknowledged: number;
  /** The checksum of the last chunk up to `length`. The one on disk may already cover more. */
  lastSum: number;
  /** Settles when the latest packets are stored. A node further down may show them sooner. */
  storing?: Promise<void>;
}

/** The right to write a replica, which a recovery or a deletion takes away. */
export class WriterClaim {
  private readonly revocation = new AbortController();
  private markReleased!: () => void;
  private readonly released = new Promise<void>((resolve) => (this.markReleased = resolve));

  constructor(private readonly replica: Replica) {
    replica.writer = this;
  }

  /** Aborted when the writer has to stop. */
  get signal(): AbortSignal {
    return this.revocation.signal;
  }

  /** Resolves once the writer has let go of the files. */
  revoke(): Promise<void> {
    this.revocation.abort(new Error('The replica has been taken over, or is being deleted'));
    return this.released;
  }

  release(): void {
    this.replica.writer = undefined;
    this.markReleased();
  }
}

export function newReplica({ id, stamp }: ReplicaName, state: State, length = 0): Replica {
  return {
    id,
    stamp,
    state,
    length,
    progress: undefined,
    writer: undefined,
    recoveryId: undefined,
    cuts: 0,
  };
}

export function isFinalized(replica: Replica): boolean {
  return replica.state === ReplicaState.FINALIZED;
}

/** How much of the replica readers get. */
export function visibleLength(replica: Replica): number {
  return replica.progress?.acknowledged ?? replica.length;
}

export function nameOf(block: Block): ReplicaName {
  return { id: block.blockId, stamp: block.generationStamp };
}

/** As Hadoop's logs name a block. */
export function describeBlock(block: Block): string {
  return `${block.poolId}:blk_${block.blockId}_${block.generationStamp}`;
}
