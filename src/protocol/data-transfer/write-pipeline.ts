import { describeError } from '../../logging/errors.js';
import { formatAddress } from '../address.js';
import { TransferConnection, type TransferTimeouts } from './connection.js';
import { TransferError, type TransferStatus } from './errors.js';
import { encodeOperation } from './operations.js';
import { BlockOpResponse, OpWriteBlock, PipelineAck } from '../messages/data-transfer.js';
import type { ValueOf } from '../schema.js';

export type WriteRequest = ValueOf<typeof OpWriteBlock>;

/** A node further down could not join the pipeline. The client leaves it out of its next try. */
export class BadLinkError extends TransferError {
  constructor(
    status: TransferStatus,
    readonly link: string,
    message: string,
  ) {
    super(status, message);
  }
}

/** Each node waits longer than the one after it, so the node that stalls is the one blamed. */
const EXTRA_WAIT_PER_NODE_MS = 5000;

/** The DataNodes that receive a block, as seen by a client or by the DataNode before them. */
export class WritePipeline {
  private constructor(private readonly connection: TransferConnection) {}

  /** Sets up the pipeline through `request.targets`, or throws a `BadLinkError`. */
  static async open(
    request: WriteRequest,
    timeouts: TransferTimeouts,
    signal?: AbortSignal,
  ): Promise<WritePipeline> {
    const { ipAddr, xferPort } = request.targets[0]!.id;
    // Clients compare it with this spelling, which has no brackets.
    const link = `${ipAddr}:${xferPort}`;
    const address = { host: ipAddr, port: xferPort };
    const readMs = timeouts.readMs + EXTRA_WAIT_PER_NODE_MS * request.targets.length;
    let connection: TransferConnection | undefined;
    try {
      connection = await TransferConnection.connect(address, { ...timeouts, readMs }, signal);
      await connection.send(encodeOperation('WRITE_BLOCK', OpWriteBlock, passedOn(request)));
      const { status, firstBadLink, message } = await connection.readMessage(BlockOpResponse);
      if (status === 'SUCCESS') return new WritePipeline(connection);
      throw new BadLinkError(status, firstBadLink || link, `${link} says: ${message ?? status}`);
    } catch (error) {
      connection?.destroy();
      if (error instanceof BadLinkError) throw error;
      const problem = `Cannot reach ${formatAddress(address)}: ${describeError(error)}`;
      throw new BadLinkError('ERROR', link, problem);
    }
  }

  /** A failure shows when the packets' acknowledgements are read. */
  send(...pieces: Buffer[]): Promise<void> {
    return this.connection.send(...pieces).catch(() => undefined);
  }

  /** The statuses that the nodes from here on give to the packet `seqno`. */
  async readAck(seqno: number): Promise<TransferStatus[]> {
    const ack = await this.connection.readMessage(PipelineAck);
    if (ack.reply.length > 0 && (ack.seqno === seqno || !allSucceeded(ack.reply))) return ack.reply;
    throw new Error(`${this.connection.peer} did not acknowledge packet ${seqno} in its turn`);
  }

  close(): void {
    this.connection.destroy();
  }
}

export function allSucceeded(statuses: readonly TransferStatus[]): boolean {
  return statuses.every((status) => status === 'SUCCESS');
}

/** The request as the first of its targets gets it. */
export function passedOn(request: WriteRequest): WriteRequest {
  return {
    ...request,
    targets: request.targets.slice(1),
    storageType: request.targetStorageTypes[0],
    targetStorageTypes: request.targetStorageTypes.slice(1),
    pinning: request.targetPinnings[0],
    targetPinnings: request.targetPinnings.slice(1),
    storageId: request.targetStorageIds[0],
    targetStorageIds: request.targetStorageIds.slice(1),
  };
}
