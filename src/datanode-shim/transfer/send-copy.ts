/** Replicas that go to other DataNodes. They are verified on the way out. */
import { ReplicaState } from '../../protocol/block-reports.js';
import type { TransferConnection } from '../../protocol/data-transfer/connection.js';
import { TransferError } from '../../protocol/data-transfer/errors.js';
import { encodeOperation } from '../../protocol/data-transfer/operations.js';
import { passedOn, type WriteRequest } from '../../protocol/data-transfer/write-pipeline.js';
import { NO_TOKEN } from '../../protocol/messages/blocks.js';
import { OpWriteBlock, type OpTransferBlock } from '../../protocol/messages/data-transfer.js';
import type { ValueOf } from '../../protocol/schema.js';
import { ReplicaReader } from '../storage/replica-reader.js';
import { describeBlock, isFinalized, type Block } from '../storage/replica.js';
import { sendPackets } from './send-packets.js';
import {
  connectToPeer,
  readSuccess,
  sendSuccess,
  type TransferContext,
} from './transfer-context.js';

export type Destination = Pick<WriteRequest, 'targets' | 'targetStorageTypes' | 'targetStorageIds'>;

/** Sends `request` to its first target, which then expects packets without a word. */
export async function openCopyStream(
  context: TransferContext,
  request: WriteRequest,
): Promise<TransferConnection> {
  const connection = await connectToPeer(context, request.targets[0]!);
  try {
    await connection.send(encodeOperation('WRITE_BLOCK', OpWriteBlock, passedOn(request)));
    return connection;
  } catch (error) {
    connection.destroy();
    throw error;
  }
}

/** Carries out the block manager's command to copy a finalized replica. */
export async function replicate(
  context: TransferContext,
  block: Block,
  destination: Destination,
): Promise<void> {
  const { store, messenger } = context;
  const replica = store.find(block.blockId);
  if (replica?.stamp !== block.generationStamp || !isFinalized(replica)) {
    const problem = `This DataNode has no finalized replica of ${describeBlock(block)}`;
    messenger.reportInvalidBlock(problem);
    throw new Error(problem);
  }
  await ReplicaReader.using(store, block, async (reader) => {
    checkFinalized(reader, block);
    if (reader.length < (block.numBytes ?? 0)) {
      const problem = `it has ${reader.length} bytes, where ${block.numBytes} are on record`;
      store.onDamage(replica, problem);
      throw new Error(problem);
    }
    await sendCopy(context, reader, '', 'PIPELINE_SETUP_CREATE', destination);
  });
}

/** Serves TRANSFER_BLOCK. It is answered once the target has the copy. */
export async function transferBlock(
  context: TransferContext,
  client: TransferConnection,
  { header, ...destination }: ValueOf<typeof OpTransferBlock>,
): Promise<void> {
  if (destination.targets.length !== 1 || header.clientName === '') {
    throw new TransferError('ERROR_INVALID', 'A transfer needs one target and a client name');
  }
  await ReplicaReader.using(context.store, header.baseHeader.block, async (reader) => {
    if (reader.state === ReplicaState.AWAITING_RECOVERY) {
      throw new Error('The replica here has awaited recovery since a restart');
    }
    const stage = reader.isFinalized ? 'TRANSFER_FINALIZED' : 'TRANSFER_RBW';
    await sendCopy(context, reader, header.clientName, stage, destination);
  });
  await sendSuccess(client);
}

/** A copy takes the name that was asked for, so it must be that very version of the block. */
export function checkFinalized(reader: ReplicaReader, block: Block): void {
  if (!reader.isFinalized) throw new Error('The replica here is not finalized');
  if (reader.block.generationStamp !== block.generationStamp) {
    throw new Error(`The replica here has the newer stamp ${reader.block.generationStamp}`);
  }
}

async function sendCopy(
  context: TransferContext,
  reader: ReplicaReader,
  clientName: string,
  stage: WriteRequest['stage'],
  destination: Destination,
): Promise<void> {
  await reader.checkFileSizes();
  const block = { ...reader.block, numBytes: reader.visibleLength };
  const connection = await openCopyStream(context, {
    ...destination,
    header: { baseHeader: { block, token: NO_TOKEN }, clientName },
    source: context.messenger.self,
    stage,
    pipelineSize: 0,
    minBytesRcvd: 0,
    maxBytesRcvd: 0,
    latestGenerationStamp: 0,
    requestedChecksum: reader.checksum.options,
    targetPinnings: [],
  });
  try {
    const end = Math.min(reader.length, reader.checksum.chunkEnd(reader.visibleLength));
    await sendPackets(connection, reader, { start: 0, end, checksums: 'verify' });
    if (clientName !== '') await readSuccess(connection);
  } finally {
    connection.close();
  }
}
