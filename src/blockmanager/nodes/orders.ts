/** What a DataNode is to be told at its next heartbeat. Nothing here is durable: reviews repeat it. */
import { infoOf, typeOf } from '../../placement/descriptions.js';
import type { Location } from '../../placement/directory.js';
import type { RecoveringBlock } from '../../protocol/messages/blocks.js';
import type { DatanodeCommand } from '../../protocol/messages/datanode-protocol.js';
import type { ValueOf } from '../../protocol/schema.js';

export type Command = ValueOf<typeof DatanodeCommand>;

export interface Deletion {
  readonly blockId: bigint;
  /** The replica's own. */
  readonly stamp: number;
}

export interface CopyOrder {
  readonly block: { readonly id: bigint; readonly stamp: number; readonly length: number };
  readonly targets: readonly Location[];
  /** It waits while its source is making this many other copies. */
  readonly streamLimit: number;
  readonly urgency: number;
  /** On the monotonic clock. */
  sentAt: number | undefined;
}

/** It is offered to several nodes, and the first to call takes it: that one is sure to be alive. */
export interface RecoveryOrder {
  readonly recovery: ValueOf<typeof RecoveringBlock>;
  takenBy: string | undefined;
}

export class Orders {
  readonly copies = new Set<CopyOrder>();
  /** By block id. `keepers` are the storages of the replicas on whose account it can go. */
  readonly deletions = new Map<bigint, Deletion & { readonly keepers: readonly number[] }>();
  readonly recoveries = new Map<bigint, RecoveryOrder>();
  bandwidth: number | undefined;

  constructor(private readonly uuid: string) {}

  /** A verdict is only as good as the moment in which it was made. */
  cancelDeletions(): void {
    this.deletions.clear();
  }

  take(blockPoolId: string, copiesInProgress: number, doomed: readonly Deletion[]): Command[] {
    const commands: Command[] = [];
    const recoveries = [...this.recoveries.values()].filter(({ takenBy }) => takenBy === undefined);
    for (const order of recoveries) order.takenBy = this.uuid;
    if (recoveries.length > 0) {
      const blocks = recoveries.map(({ recovery }) => recovery);
      commands.push({ cmdType: 'BlockRecoveryCommand', recoveryCmd: { blocks } });
    }
    const copies = this.takeCopies(copiesInProgress);
    if (copies.length > 0) commands.push(transfer(blockPoolId, copies));
    const deletions = [...this.deletions.values(), ...doomed];
    if (deletions.length > 0) commands.push(invalidation(blockPoolId, deletions));
    if (this.bandwidth !== undefined) {
      commands.push({
        cmdType: 'BalancerBandwidthCommand',
        balancerCmd: { bandwidth: this.bandwidth },
      });
    }
    this.recoveries.clear();
    this.deletions.clear();
    this.bandwidth = undefined;
    return commands;
  }

  private takeCopies(inProgress: number): CopyOrder[] {
    const taken: CopyOrder[] = [];
    for (const copy of [...this.copies].sort((left, right) => left.urgency - right.urgency)) {
      if (inProgress + taken.length >= copy.streamLimit) continue;
      this.copies.delete(copy);
      copy.sentAt = performance.now();
      taken.push(copy);
    }
    return taken;
  }
}

function transfer(blockPoolId: string, copies: readonly CopyOrder[]): Command {
  const perCopy = <T>(describe: (target: Location) => T) =>
    copies.map(({ targets }) => targets.map(describe));
  return {
    cmdType: 'BlockCommand',
    blkCmd: {
      action: 'TRANSFER',
      blockPoolId,
      blocks: copies.map(({ block }) => ({
        blockId: block.id,
        genStamp: block.stamp,
        numBytes: block.length,
      })),
      targets: perCopy(({ node }) => infoOf(node)).map((datanodes) => ({ datanodes })),
      targetStorageUuids: perCopy(({ storage }) => storage.storageId).map((storageUuids) => ({
        storageUuids,
      })),
      targetStorageTypes: perCopy(({ storage }) => typeOf(storage)).map((storageTypes) => ({
        storageTypes,
      })),
    },
  };
}

function invalidation(blockPoolId: string, replicas: readonly Deletion[]): Command {
  const blocks = replicas.map(({ blockId, stamp }) => ({ blockId, genStamp: stamp }));
  const noTargets = { targets: [], targetStorageUuids: [], targetStorageTypes: [] };
  return {
    cmdType: 'BlockCommand',
    blkCmd: { action: 'INVALIDATE', blockPoolId, blocks, ...noTargets },
  };
}
