import { createServer, type Server } from 'node:net';
import { describeError } from '../../logging/errors.js';
import { listen, type Address } from '../../protocol/address.js';
import { PeerLostError, TransferConnection } from '../../protocol/data-transfer/connection.js';
import { statusOf } from '../../protocol/data-transfer/errors.js';
import { readOperation, type Operation } from '../../protocol/data-transfer/operations.js';
import { BadLinkError } from '../../protocol/data-transfer/write-pipeline.js';
import {
  BlockOpResponse,
  OpBlockChecksum,
  OpCopyBlock,
  OpReadBlock,
  OpReplaceBlock,
  OpTransferBlock,
  OpWriteBlock,
} from '../../protocol/messages/data-transfer.js';
import type { Message } from '../../protocol/schema.js';
import { describeBlock, type Block } from '../storage/replica.js';
import { blockChecksum } from './block-checksum.js';
import { copyBlock, replaceBlock } from './move-block.js';
import { readBlock } from './read-block.js';
import { transferBlock } from './send-copy.js';
import { transferTimeouts, unsupportedTransfer, type TransferContext } from './transfer-context.js';
import { writeBlock } from './write-block.js';

/** A stock DataNode's limit. */
const MAX_CONNECTIONS = 4096;
/** Java clients keep a finished connection for three seconds, in case of another read. */
const REUSE_WAIT_MS = 4000;

/** What is known so far of the operation in hand, in case it fails. */
interface Activity {
  description: string;
  /** Whether a peer that hangs up is worth a line in the log. */
  mustFinish: boolean;
}

const newActivity = (): Activity => ({ description: 'A request', mustFinish: false });

type Handler = (
  context: TransferContext,
  connection: TransferConnection,
  activity: Activity,
) => Promise<void>;

interface BlockRequest {
  readonly header: { readonly block: Block } | { readonly baseHeader: { readonly block: Block } };
}

function handler<Request extends BlockRequest>(
  verb: string,
  type: Message<Request>,
  serve: (
    context: TransferContext,
    connection: TransferConnection,
    request: Request,
  ) => Promise<void>,
  { mustFinish = true } = {},
): Handler {
  return async (context, connection, activity) => {
    const request = await connection.readMessage(type);
    const { header } = request;
    const { block } = 'baseHeader' in header ? header.baseHeader : header;
    activity.description = `${verb} ${describeBlock(block)}`;
    activity.mustFinish = mustFinish;
    await serve(context, connection, request);
  };
}

const HANDLERS: Partial<Record<Operation, Handler>> = {
  // Readers hang up whenever they have seen enough.
  READ_BLOCK: handler('Reading', OpReadBlock, readBlock, { mustFinish: false }),
  WRITE_BLOCK: handler('Writing', OpWriteBlock, writeBlock),
  TRANSFER_BLOCK: handler('Transferring', OpTransferBlock, transferBlock),
  COPY_BLOCK: handler('Copying', OpCopyBlock, copyBlock),
  REPLACE_BLOCK: handler('Fetching', OpReplaceBlock, replaceBlock),
  BLOCK_CHECKSUM: handler('Checksumming', OpBlockChecksum, blockChecksum),
};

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
      if (!(error instanceof PeerLostError) || activity.mustFinish) {
        this.context.logger.warn(`${message} (from ${connection.peer})`);
      }
      const firstBadLink = error instanceof BadLinkError ? error.link : '';
      const response = { status: statusOf(error), firstBadLink, message };
      connection.close(
        connection.wasLostBy(error) ? undefined : BlockOpResponse.encodeDelimited(response),
      );
    }
  }

  private async serveOperation(connection: TransferConnection, activity: Activity): Promise<void> {
    const operation = await readOperation(connection);
    activity.description = operation;
    const handle = HANDLERS[operation];
    if (!handle) throw unsupportedTransfer(operation);
    await handle(this.context, connection, activity);
  }
}
