import { ChunkChecksum } from '../protocol/data-transfer/checksums.js';
import type { TransferConnection } from '../protocol/data-transfer/connection.js';
import { WritePipeline, type WriteRequest } from '../protocol/data-transfer/write-pipeline.js';
import { BlockOpResponse } from '../protocol/messages/data-transfer.js';
import { BlockReceiver } from './block-receiver.js';
import { ReplicaWriter } from './replica-writer.js';
import { transferTimeouts, unsupportedTransfer, type TransferContext } from './transfer-context.js';

/** Serves WRITE_BLOCK: opens the replica and the rest of the pipeline, then receives the block. */
export async function writeBlock(
  { store, settings }: TransferContext,
  upstream: TransferConnection,
  request: WriteRequest,
): Promise<void> {
  if (request.stage !== 'PIPELINE_SETUP_CREATE') {
    throw unsupportedTransfer(`WRITE_BLOCK at the stage ${request.stage}`);
  }
  if (request.header.clientName === '') {
    throw unsupportedTransfer('WRITE_BLOCK for replication between DataNodes');
  }
  const { block } = request.header.baseHeader;
  const checksum = new ChunkChecksum(request.requestedChecksum);
  // Java clients give the file's block size here, and the Go client 0.
  const opened = await store.create(block, checksum, block.numBytes || settings.blockSize);
  const writer = new ReplicaWriter(store, opened, () => upstream.close());
  let mirror: WritePipeline | undefined;
  try {
    if (request.targets.length > 0) {
      mirror = await WritePipeline.open(request, transferTimeouts(settings));
    }
    await upstream.send(BlockOpResponse.encodeDelimited({ status: 'SUCCESS', firstBadLink: '' }));
    await new BlockReceiver(upstream, writer, mirror).run();
  } finally {
    mirror?.close();
    await writer.close();
  }
}
