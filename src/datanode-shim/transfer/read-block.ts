import type { TransferConnection } from '../../protocol/data-transfer/connection.js';
import { TransferError } from '../../protocol/data-transfer/errors.js';
import { ClientReadStatus, type OpReadBlock } from '../../protocol/messages/data-transfer.js';
import type { ValueOf } from '../../protocol/schema.js';
import { ReplicaReader } from '../storage/replica-reader.js';
import { describeBlock } from '../storage/replica.js';
import { sendPackets } from './send-packets.js';
import { sendSuccess, type TransferContext } from './transfer-context.js';

type ReadRequest = ValueOf<typeof OpReadBlock>;

/** Serves READ_BLOCK. The stored checksums go with the data, and the client verifies them. */
export async function readBlock(
  { store, scanner, logger }: TransferContext,
  connection: TransferConnection,
  request: ReadRequest,
): Promise<void> {
  const { block } = request.header.baseHeader;
  const checksums = request.sendChecksums === false ? 'omit' : 'send';
  const replica = store.find(block.blockId);
  if (replica && request.offset + request.len > replica.length) {
    await replica.progress?.storing?.catch(() => undefined);
  }
  await ReplicaReader.using(store, block, async (reader) => {
    const { start, end } = chunksToSend(request, reader);
    const { options } = reader.checksum;
    const checksum =
      checksums === 'omit' ? { ...options, type: 'CHECKSUM_NULL' as const } : options;
    await sendSuccess(connection, { readOpChecksumInfo: { checksum, chunkOffset: start } });
    await sendPackets(connection, reader, { start, end, checksums });
  });
  const { status } = await connection.readMessage(ClientReadStatus);
  if (status === 'ERROR_CHECKSUM') {
    logger.warn(`${connection.peer} found ${describeBlock(block)} corrupt`);
    scanner.suspect(block.blockId);
  }
}

function chunksToSend({ offset, len }: ReadRequest, reader: ReplicaReader) {
  const length = len < 0 ? reader.visibleLength - offset : len;
  if (offset < 0 || length < 0 || offset + length > reader.length) {
    throw new TransferError(
      'ERROR_INVALID',
      `Cannot read ${length} bytes at offset ${offset} of a replica of ${reader.length} bytes`,
    );
  }
  const { checksum } = reader;
  return {
    start: checksum.chunkStart(offset),
    end: Math.min(reader.length, checksum.chunkEnd(offset + length)),
  };
}
