import { createServer, type Server } from 'node:net';
import { describeError } from '../logging/errors.js';
import { listen, type Address } from '../protocol/address.js';
import { PeerLostError, TransferConnection } from '../protocol/data-transfer/connection.js';
import { statusOf } from '../protocol/data-transfer/errors.js';
import { readOperation } from '../protocol/data-transfer/operations.js';
import { BadLinkError } from '../protocol/data-transfer/write-pipeline.js';
import { BlockOpResponse, OpReadBlock, OpWriteBlock } from '../protocol/messages/data-transfer.js';
import { readBlock } from './read-block.js';
import { describeBlock } from './replica-store.js';
import { transferTimeouts, unsupportedTransfer, type TransferContext } from './transfer-context.js';
import { writeBlock } from './write-block.js';

/** A stock DataNode's limit. */
const MAX_CONNECTIONS = 4096;
/** Java clients keep a finished connection for three seconds, in case of another read. */
const REUSE_WAIT_MS = 4000;

/** What is known so far of the operation in hand, in case it fails. */
interface Activity {
  description: string;
  isWrite: boolean;
}

const newActivity = (): Activity => ({ description: 'A request', isWrite: false });

/** The data transfer port. */
export class TransferServer {
  private readonly server: Server;
  /** Each connection, and the end of its service. */
  private readonly connections = new Map<TransferConnection, Promise<void>>();

  constructor(private readonly context: TransferContext) {
    this.server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => {
      const connection = new TransferConnection(socket, transferTimeouts(context.settings));
      const served = this.serve(connection).finally(() => this.connections.delete(connection));
      this.connections.set(connection, served);
    });
    this.server.maxConnections = MAX_CONNECTIONS;
  }

  get transfers(): number {
    return this.connections.size;
  }

  async listen(address: Address): Promise<Address> {
    const bound = await listen(this.server, address);
    this.server.on('error', (error) => {
      this.context.logger.warn(`Cannot accept a client: ${describeError(error)}`);
    });
    return bound;
  }

  /** Drops every transfer, and resolves when none has a file open. */
  async close(): Promise<void> {
    this.server.close();
    for (const connection of this.connections.keys()) connection.destroy();
    await Promise.all(this.connections.values());
  }

  private async serve(connection: TransferConnection): Promise<void> {
    let activity = newActivity();
    try {
      for (;;) {
        await this.serveOperation(connection, activity);
        activity = newActivity();
        await connection.need(1, REUSE_WAIT_MS);
      }
    } catch (error) {
      const message = `${activity.description} failed: ${describeError(error)}`;
      const peerIsLost = error instanceof PeerLostError;
      // Readers hang up whenever they have seen enough.
      if (!peerIsLost || activity.isWrite) {
        this.context.logger.warn(`${message} (from ${connection.peer})`);
      }
      const firstBadLink = error instanceof BadLinkError ? error.link : '';
      const response = { status: statusOf(error), firstBadLink, message };
      connection.close(peerIsLost ? undefined : BlockOpResponse.encodeDelimited(response));
    }
  }

  private async serveOperation(connection: TransferConnection, activity: Activity): Promise<void> {
    const operation = await readOperation(connection);
    activity.description = operation;
    if (operation === 'READ_BLOCK') {
      const request = await connection.readMessage(OpReadBlock);
      activity.description = `Reading ${describeBlock(request.header.baseHeader.block)}`;
      await readBlock(this.context, connection, request);
    } else if (operation === 'WRITE_BLOCK') {
      const request = await connection.readMessage(OpWriteBlock);
      activity.description = `Writing ${describeBlock(request.header.baseHeader.block)}`;
      activity.isWrite = true;
      await writeBlock(this.context, connection, request);
    } else {
      throw unsupportedTransfer(operation);
    }
  }
}
