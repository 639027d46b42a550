import type { BlockCommand, DatanodeCommand } from '../protocol/messages/datanode-protocol.js';
import type { ValueOf } from '../protocol/schema.js';
import { formatSize } from '../settings/units.js';
import { Invalidator, type InvalidatorOptions } from './invalidator.js';
import { JobQueue } from './job-queue.js';
import { leadRecovery } from './recovery/primary.js';
import type { Recovery } from './recovery/replica-recovery.js';
import { describeBlock } from './storage/replica.js';
import { replicate } from './transfer/send-copy.js';
import type { TransferContext } from './transfer/transfer-context.js';

export interface CommandHooks extends Pick<InvalidatorOptions, 'onMismatch'> {
  /** Deletions or copies are done, and the node could take more. */
  readonly onIdle: () => void;
}

const MAX_RUNNING_COPIES = 8;
const MAX_RUNNING_RECOVERIES = 32;

/** Carries out the block manager's commands, without holding up heartbeats. */
export class Commands {
  private readonly invalidator: Invalidator;
  private readonly copies: JobQueue;
  private readonly recoveries: JobQueue;

  constructor(
    private readonly context: TransferContext,
    { onMismatch, onIdle }: CommandHooks,
  ) {
    this.invalidator = new Invalidator({ ...context, onMismatch, onFreed: onIdle });
    this.copies = new JobQueue({ ...context, maxRunning: MAX_RUNNING_COPIES, onEmpty: onIdle });
    this.recoveries = new JobQueue({ ...context, maxRunning: MAX_RUNNING_RECOVERIES });
  }

  /** Those that wait count too, so that the block manager holds back more. */
  get copiesInProgress(): number {
    return this.copies.size;
  }

  /** Ends after the signal, once no command is being carried out. */
  async run(): Promise<void> {
    await this.invalidator.run();
    await Promise.all([this.copies.settled(), this.recoveries.settled()]);
  }

  obey({ cmdType, blkCmd, recoveryCmd, balancerCmd }: ValueOf<typeof DatanodeCommand>): void {
    const { store, logger, balancerQuota } = this.context;
    if (blkCmd && blkCmd.blockPoolId !== store.blockPoolId) {
      logger.warn(`Ignoring a command for the block pool ${blkCmd.blockPoolId}`);
    } else if (blkCmd?.action === 'INVALIDATE') {
      for (const { blockId, genStamp } of blkCmd.blocks) {
        this.invalidator.add({ id: blockId, stamp: genStamp });
      }
    } else if (blkCmd?.action === 'TRANSFER') {
      this.copy(blkCmd);
    } else if (recoveryCmd) {
      for (const recovery of recoveryCmd.blocks) this.recover(recovery);
    } else if (balancerCmd) {
      if (balancerCmd.bandwidth <= 0) return;
      balancerQuota.throttle.bytesPerSecond = balancerCmd.bandwidth;
      logger.info(`The Balancer may now move ${formatSize(balancerCmd.bandwidth)} a second`);
    } else if (cmdType !== 'NullDatanodeCommand') {
      const name = blkCmd?.action ?? cmdType;
      logger.warn(`Ignoring the command ${name}, which this DataNode does not support`);
    }
  }

  private copy(command: ValueOf<typeof BlockCommand>): void {
    for (const [index, { blockId, genStamp, numBytes }] of command.blocks.entries()) {
      const block = { poolId: command.blockPoolId, blockId, generationStamp: genStamp, numBytes };
      const targets = command.targets[index]?.datanodes ?? [];
      if (targets.length === 0) continue;
      const destination = {
        targets,
        targetStorageTypes: command.targetStorageTypes[index]?.storageTypes ?? [],
        targetStorageIds: command.targetStorageUuids[index]?.storageUuids ?? [],
      };
      const names = targets.map(({ id }) => `${id.ipAddr}:${id.xferPort}`).join(', ');
      this.copies.add(`Copying ${describeBlock(block)} to ${names}`, () =>
        replicate(this.context, block, destination),
      );
    }
  }

  private recover(recovery: Recovery): void {
    const { messenger, logger } = this.context;
    const description = `Recovery ${recovery.newGenStamp} of ${describeBlock(recovery.block.b)}`;
    this.recoveries.add(description, async () => {
      const outcome = await leadRecovery(this.context, recovery);
      logger.info(
        `${description} leaves ${outcome.newLength} bytes on ${outcome.newTaragets.length} nodes`,
      );
      messenger.commitRecovery(outcome);
    });
  }
}
