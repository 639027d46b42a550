import { ChunkChecksum } from '../protocol/data-transfer/checksums.js';
import type { TransferConnection } from '../protocol/data-transfer/connection.js';
import { TransferError } from '../protocol/data-transfer/errors.js';
import { encodePacketHead } from '../protocol/data-transfer/packets.js';
import {
  BlockOpResponse,
  ClientReadStatus,
  type OpReadBlock,
} from '../protocol/messages/data-transfer.js';
import type { ValueOf } from '../protocol/schema.js';
import type { ReplicaFiles } from './replica-files.js';
import { describeBlock } from './replica-store.js';
import { visibleLength, type Replica } from './replica.js';
import type { TransferContext } from './transfer-context.js';

type ReadRequest = ValueOf<typeof OpReadBlock>;

/** Whole chunks of a replica, as it was at one moment. */
interface Range {
  readonly start: number;
  readonly end: number;
  /** Replaces the stored checksum of the last chunk, if that chunk may still grow. */
  readonly lastSum: number | undefined;
}

const PACKET_DATA_BYTES = 2 ** 19;

/** Serves READ_BLOCK. The stored checksums go with the data, and the client verifies them. */
export async function readBlock(
  { store, logger }: TransferContext,
  connection: TransferConnection,
  request: ReadRequest,
): Promise<void> {
  const { block } = request.header.baseHeader;
  const { replica, files } = await store.openForReading(block);
  try {
    const range = rangeToSend(request, replica, files.checksum);
    const checksum =
      request.sendChecksums === false
        ? new ChunkChecksum({ ...files.checksum.options, type: 'CHECKSUM_NULL' })
        : files.checksum;
    const readOpChecksumInfo = { checksum: checksum.options, chunkOffset: range.start };
    await connection.send(
      BlockOpResponse.encodeDelimited({ status: 'SUCCESS', readOpChecksumInfo }),
    );
    await sendPackets(connection, files, checksum, range).catch((error: unknown) => {
      // A response in the midst of packets would be taken for data.
      connection.close();
      throw error;
    });
  } finally {
    await files.close();
  }
  const { status } = await connection.readMessage(ClientReadStatus);
  if (status === 'ERROR_CHECKSUM') {
    logger.warn(`${connection.peer} found ${describeBlock(block)} corrupt`);
  }
}

function rangeToSend(request: ReadRequest, replica: Replica, checksum: ChunkChecksum): Range {
  const { offset } = request;
  const length = request.len < 0 ? visibleLength(replica) - offset : request.len;
  if (offset < 0 || length < 0 || offset + length > replica.length) {
    throw new TransferError(
      'ERROR_INVALID',
      `Cannot read ${length} bytes at offset ${offset} of a replica of ${replica.length} bytes`,
    );
  }
  const end = Math.min(replica.length, checksum.chunkEnd(offset + length));
  const lastSum = end === replica.length ? replica.progress?.lastSum : undefined;
  return { start: checksum.chunkStart(offset), end, lastSum };
}

/** Two buffers take turns, so that the disk is read while the network is written. */
async function sendPackets(
  connection: TransferConnection,
  files: ReplicaFiles,
  checksum: ChunkChecksum,
  { start, end, lastSum }: Range,
): Promise<void> {
  const packetBytes = Math.min(end - start, checksum.chunkEnd(PACKET_DATA_BYTES));
  const buffers: Buffer[] = [];

  async function readPacket(seqno: number, offsetInBlock: number): Promise<Buffer[]> {
    const dataLen = Math.min(packetBytes, end - offsetInBlock);
    const sums = Buffer.allocUnsafe(checksum.sumsLength(dataLen));
    const data = (buffers[seqno % 2] ??= Buffer.allocUnsafe(packetBytes)).subarray(0, dataLen);
    await Promise.all([files.readData(data, offsetInBlock), files.readSums(sums, offsetInBlock)]);
    if (lastSum !== undefined && sums.length > 0 && offsetInBlock + dataLen === end) {
      sums.writeUInt32BE(lastSum, sums.length - checksum.sumBytes);
    }
    const header = { offsetInBlock, seqno, lastPacketInBlock: false, dataLen };
    return [encodePacketHead(header, sums.length), sums, data];
  }

  let seqno = 0;
  let unsent: Buffer[] = [];
  for (let offset = start; offset < end; offset += packetBytes) {
    const sending = unsent.length > 0 ? connection.send(...unsent) : undefined;
    [unsent] = await Promise.all([readPacket(seqno++, offset), sending]);
  }
  const last = { offsetInBlock: end, seqno, lastPacketInBlock: true, dataLen: 0 };
  await connection.send(...unsent, encodePacketHead(last, 0));
}
