import { describeError } from '../../logging/errors.js';
import { ChunkChecksum } from '../../protocol/data-transfer/checksums.js';
import type { TransferConnection } from '../../protocol/data-transfer/connection.js';
import { statusOf, TransferError } from '../../protocol/data-transfer/errors.js';
import {
  BadLinkError,
  WritePipeline,
  type WriteRequest,
} from '../../protocol/data-transfer/write-pipeline.js';
import {
  appendToReplica,
  createReplica,
  recoverAppend,
  recoverClose,
  recoverStreaming,
  type Resumption,
} from '../storage/pipeline-stages.js';
import type { ReplicaWriter } from '../storage/replica-writer.js';
import { BlockReceiver } from './block-receiver.js';
import { receiveReplication, receiveTransfer } from './receive-copy.js';
import { sendSuccess, transferTimeouts, type TransferContext } from './transfer-context.js';

/** Serves WRITE_BLOCK, which comes from a client or brings another DataNode's replica. */
export async function writeBlock(
  context: TransferContext,
  upstream: TransferConnection,
  request: WriteRequest,
): Promise<void> {
  const { stage } = request;
  if (request.header.clientName === '') {
    await receiveReplication(context, upstream, request);
  } else if (stage === 'TRANSFER_RBW' || stage === 'TRANSFER_FINALIZED') {
    await receiveTransfer(context, upstream, request);
  } else {
    const serve = stage === 'PIPELINE_CLOSE_RECOVERY' ? closeAgain : receiveFromClient;
    await serve(context, upstream, request).catch((error: unknown) => {
      throw takeBlame(context, upstream, request, error);
    });
  }
}

/**
 * A stock DataNode passes a refusal on as it is, and a client holds one that names nobody against
 * the first node. So a later node names itself, or hangs up if it does not yet know its name.
 */
function takeBlame(
  { messenger: { self } }: TransferContext,
  upstream: TransferConnection,
  { pipelineSize, targets }: WriteRequest,
  error: unknown,
): unknown {
  const isFirst = pipelineSize <= targets.length + 1;
  if (isFirst || error instanceof BadLinkError || upstream.wasLostBy(error)) return error;
  if (!self) {
    upstream.close();
    return error;
  }
  const link = `${self.id.ipAddr}:${self.id.xferPort}`;
  return new BadLinkError(statusOf(error), link, describeError(error));
}

async function closeAgain(
  context: TransferContext,
  upstream: TransferConnection,
  request: WriteRequest,
): Promise<void> {
  await recoverClose(context.store, resumptionOf(request));
  (await openMirror(context, request, context.signal))?.close();
  await sendSuccess(upstream, { firstBadLink: '' });
}

async function receiveFromClient(
  context: TransferContext,
  upstream: TransferConnection,
  request: WriteRequest,
): Promise<void> {
  const writer = await openWriter(context, request);
  const { signal } = writer;
  const hangUp = () => upstream.close();
  // Otherwise the DataNode's stop would wait for a silent node further down.
  const stop = () => writer.stop();
  signal.addEventListener('abort', hangUp);
  context.signal.addEventListener('abort', stop);
  let mirror: WritePipeline | undefined;
  try {
    context.signal.throwIfAborted();
    signal.throwIfAborted();
    mirror = await openMirror(context, request, signal);
    await sendSuccess(upstream, { firstBadLink: '' });
    await new BlockReceiver(upstream, writer, mirror).run();
  } catch (error) {
    throw signal.aborted && !context.signal.aborted ? signal.reason : error;
  } finally {
    signal.removeEventListener('abort', hangUp);
    context.signal.removeEventListener('abort', stop);
    mirror?.close();
    await writer.close();
  }
}

function openWriter(
  { store, settings }: TransferContext,
  request: WriteRequest,
): Promise<ReplicaWriter> {
  const resumption = resumptionOf(request);
  switch (request.stage) {
    case 'PIPELINE_SETUP_CREATE': {
      const { block, newStamp, checksum } = resumption;
      const stamped = { ...block, generationStamp: newStamp || block.generationStamp };
      // Java clients give the file's block size here, and the Go client 0.
      return createReplica(store, stamped, checksum, block.numBytes || settings.blockSize);
    }
    case 'PIPELINE_SETUP_APPEND':
      return appendToReplica(store, resumption);
    case 'PIPELINE_SETUP_APPEND_RECOVERY':
      return recoverAppend(store, resumption);
    case 'PIPELINE_SETUP_STREAMING_RECOVERY':
      return recoverStreaming(store, resumption);
    default:
      throw new TransferError('ERROR_INVALID', `No pipeline begins at the stage ${request.stage}`);
  }
}

function resumptionOf(request: WriteRequest): Resumption {
  return {
    block: request.header.baseHeader.block,
    newStamp: request.latestGenerationStamp,
    minLength: request.minBytesRcvd,
    maxLength: request.maxBytesRcvd,
    checksum: new ChunkChecksum(request.requestedChecksum),
  };
}

async function openMirror(
  { settings }: TransferContext,
  request: WriteRequest,
  signal: AbortSignal,
): Promise<WritePipeline | undefined> {
  if (request.targets.length === 0) return undefined;
  return WritePipeline.open(request, transferTimeouts(settings), signal);
}
