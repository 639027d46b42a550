import { describeError } from '../logging/errors.js';
import type { Logger } from '../logging/logger.js';
import { HadoopException } from '../protocol/exceptions.js';
import { NO_TOKEN, type DatanodeInfo } from '../protocol/messages/blocks.js';
import { DatanodeErrorCode, DatanodeProtocol } from '../protocol/messages/datanode-protocol.js';
import type { ValueOf } from '../protocol/schema.js';
import { Alarm } from './alarm.js';
import { BlockManagerClient, type BlockManagerPlace } from './block-manager-client.js';
import type { RecoveryOutcome } from './recovery/primary.js';
import type { Registration } from './reporter.js';
import { describeBlock, type Block } from './storage/replica.js';

type Peer = ValueOf<typeof DatanodeInfo>;
type Delivery = (registration: Registration) => Promise<unknown>;

export interface MessengerOptions {
  readonly blockManager: BlockManagerPlace;
  readonly storageId: string;
  readonly logger: Logger;
  readonly signal: AbortSignal;
}

const { reportBadBlocks, errorReport, commitBlockSynchronization } = DatanodeProtocol.methods;

const MAX_WAITING = 10_000;
const RETRY_MS = 500;
const IDLE_MS = 60_000;

/** Tells the block manager of bad replicas, errors and recoveries, and keeps trying until it hears. */
export class Messenger {
  private registration: Registration | undefined;
  /** By description, so that the same news waits only once. */
  private readonly waiting = new Map<string, Delivery>();
  private readonly client: BlockManagerClient;
  private readonly alarm: Alarm;

  constructor(private readonly options: MessengerOptions) {
    const { blockManager, logger, signal } = options;
    this.client = new BlockManagerClient(blockManager, 'Notices', logger, signal);
    this.alarm = new Alarm(signal);
  }

  registered(registration: Registration): void {
    this.registration = registration;
    this.alarm.ring();
  }

  /** This DataNode, as the cluster knows it. */
  get self(): Peer | undefined {
    return this.registration && { id: this.registration.datanodeID };
  }

  /** The replica is this node's own, unless another `holder` is named. */
  reportBadReplica(block: Block, holder?: Peer): void {
    const whose = holder ? ` on ${holder.id.datanodeUuid}` : '';
    this.post(`the bad replica of ${describeBlock(block)}${whose}`, ({ datanodeID }) => {
      const located = {
        b: block,
        offset: 0,
        locs: [holder ?? { id: datanodeID }],
        corrupt: false,
        blockToken: NO_TOKEN,
        isCached: [false],
        storageTypes: ['DISK' as const],
        storageIDs: holder ? [] : [this.options.storageId],
      };
      return this.client.call(reportBadBlocks, { blocks: [located] });
    });
  }

  reportInvalidBlock(msg: string): void {
    const errorCode = DatanodeErrorCode.values.INVALID_BLOCK;
    this.post(`the error "${msg}"`, (registartion) =>
      this.client.call(errorReport, { registartion, errorCode, msg }),
    );
  }

  /** It tries once. If that fails, the cluster goes by the node's silence. */
  async reportFailedDisk(msg: string): Promise<void> {
    const { registration: registartion, client } = this;
    const errorCode = DatanodeErrorCode.values.FATAL_DISK_ERROR;
    if (registartion)
      await client.attempt(() => client.call(errorReport, { registartion, errorCode, msg }));
  }

  commitRecovery(outcome: RecoveryOutcome): void {
    this.post(`recovery ${outcome.newGenStamp} of ${describeBlock(outcome.block)}`, () =>
      this.client.call(commitBlockSynchronization, outcome),
    );
  }

  async run(): Promise<void> {
    while (!this.options.signal.aborted) {
      const [next] = this.waiting;
      const { registration } = this;
      if (!next || !registration) {
        await this.alarm.pause(IDLE_MS);
        continue;
      }
      const [description, delivery] = next;
      const isDone = await this.client.attempt(() =>
        this.deliver(description, () => delivery(registration)),
      );
      this.waiting.delete(description);
      if (isDone) continue;
      // At the back, it holds up no other.
      this.waiting.set(description, delivery);
      await this.alarm.pause(RETRY_MS);
    }
  }

  private async deliver(description: string, send: () => Promise<unknown>): Promise<true> {
    try {
      await send();
    } catch (error) {
      if (!(error instanceof HadoopException) || error.is('Retriable')) throw error;
      this.options.logger.warn(`The report of ${description} is refused: ${describeError(error)}`);
    }
    return true;
  }

  private post(description: string, delivery: Delivery): void {
    if (this.waiting.size >= MAX_WAITING) {
      this.options.logger.warn(`Cannot report ${description}: ${MAX_WAITING} reports are waiting`);
      return;
    }
    this.waiting.set(description, delivery);
    this.alarm.ring();
  }
}
