/** Replicas that arrive from other DataNodes. Their packets are not acknowledged. */
import { describeError } from '../../logging/errors.js';
import { ChunkChecksum } from '../../protocol/data-transfer/checksums.js';
import type { TransferConnection } from '../../protocol/data-transfer/connection.js';
import { statusOf, TransferError } from '../../protocol/data-transfer/errors.js';
import { readPackets, type Packet } from '../../protocol/data-transfer/packets.js';
import type { WriteRequest } from '../../protocol/data-transfer/write-pipeline.js';
import { storeCopy } from '../storage/incoming-copy.js';
import type { ReplicaWriter } from '../storage/replica-writer.js';
import { describeBlock, type Block } from '../storage/replica.js';
import { openCopyStream } from './send-copy.js';
import { sendSuccess, type Peer, type TransferContext } from './transfer-context.js';

export interface CopySource {
  readonly connection: TransferConnection;
  /** A copy that ends before its `numBytes` is refused. */
  readonly block: Block;
  /** Whose replica it is. */
  readonly holder: Peer | undefined;
  /** Runs beside the write of each batch of verified packets. */
  readonly onPackets?: (packets: readonly Packet[]) => Promise<void>;
}

/** A stock DataNode sends its replica unchecked, so it is the receiver that reports it corrupt. */
export async function receivePackets(
  { messenger }: TransferContext,
  { connection, block, holder, onPackets }: CopySource,
  writer: ReplicaWriter,
): Promise<void> {
  for (let isLast = false; !isLast;) {
    const packets = await readPackets(connection);
    try {
      writer.check(packets);
    } catch (error) {
      if (holder && statusOf(error) === 'ERROR_CHECKSUM') messenger.reportBadReplica(block, holder);
      throw error;
    }
    await Promise.all([writer.append(packets), onPackets?.(packets)]);
    isLast = packets.at(-1)!.header.lastPacketInBlock;
    connection.releaseTaken();
  }
  if (writer.length < (block.numBytes ?? 0)) {
    throw new TransferError(
      'ERROR_INVALID',
      `The copy ends after ${writer.length} of ${block.numBytes} bytes`,
    );
  }
}

/** A repair that the block manager ordered. It goes on here even if the next target fails. */
export async function receiveReplication(
  context: TransferContext,
  connection: TransferConnection,
  request: WriteRequest,
): Promise<void> {
  const options = copyOptionsOf(context, request);
  const { block } = options;
  let next: TransferConnection | undefined;
  const goOnAlone = (error: unknown) => {
    context.logger.warn(`Cannot pass on ${describeBlock(block)}: ${describeError(error)}`);
    next?.destroy();
    next = undefined;
  };
  const onPackets = async (packets: readonly Packet[]) => {
    await next?.send(...packets.map(({ bytes }) => bytes)).catch(goOnAlone);
  };
  await storeCopy(context.store, options, async (writer) => {
    if (request.targets.length > 0) {
      await openCopyStream(context, request).then((opened) => (next = opened), goOnAlone);
    }
    try {
      await receivePackets(
        context,
        { connection, block, holder: request.source, onPackets },
        writer,
      );
    } finally {
      next?.close();
    }
  });
}

/** The copy that lets this node join a client's broken pipeline. */
export async function receiveTransfer(
  context: TransferContext,
  connection: TransferConnection,
  request: WriteRequest,
): Promise<void> {
  if (request.targets.length > 0) {
    throw new TransferError('ERROR_INVALID', `${request.stage} can have only one target`);
  }
  const options = copyOptionsOf(context, request);
  const { block } = options;
  const unfinishedAt = request.stage === 'TRANSFER_RBW' ? (block.numBytes ?? 0) : undefined;
  await storeCopy(context.store, { ...options, unfinishedAt }, (writer) =>
    receivePackets(context, { connection, block, holder: undefined }, writer),
  );
  await sendSuccess(connection);
}

function copyOptionsOf({ settings }: TransferContext, request: WriteRequest) {
  const { block } = request.header.baseHeader;
  const checksum = new ChunkChecksum(request.requestedChecksum);
  return { block, checksum, expectedBytes: block.numBytes || settings.blockSize };
}
