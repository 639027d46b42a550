import { ChunkChecksum } from '../../protocol/data-transfer/checksums.js';
import { TransferConnection } from '../../protocol/data-transfer/connection.js';
import { encodeOperation } from '../../protocol/data-transfer/operations.js';
import { readPackets } from '../../protocol/data-transfer/packets.js';
import {
  BlockOpResponse,
  ClientReadStatus,
  OpReadBlock,
} from '../../protocol/messages/data-transfer.js';
import type { Datanode } from './suspects.js';
import { headerFor, type Block, type Transfer } from './transfer.js';

/** DataNodes only log a reader's name. */
const READER = 'banyan-sdk';

/** The replica's bytes do not match its checksums. */
export class DamageError extends Error {}

/** Reads the bytes from `start` up to `end` of one replica. It gives out only what it has verified. */
export async function* readReplica(
  { timeouts, signal }: Transfer,
  { id }: Datanode,
  block: Block,
  start: number,
  end: number,
): AsyncIterable<Buffer> {
  const address = { host: id.ipAddr, port: id.xferPort };
  const connection = await TransferConnection.connect(address, timeouts, signal);
  const report = (status: 'CHECKSUM_OK' | 'ERROR_CHECKSUM') =>
    connection.send(ClientReadStatus.encodeDelimited({ status })).catch(() => undefined);
  try {
    const request = { header: headerFor(block, READER), offset: start, len: end - start };
    await connection.send(encodeOperation('READ_BLOCK', OpReadBlock, request));
    const { status, message, readOpChecksumInfo } = await connection.readMessage(BlockOpResponse);
    if (status !== 'SUCCESS' || !readOpChecksumInfo) throw new Error(message ?? status);
    const checksum = new ChunkChecksum(readOpChecksumInfo.checksum);

    // The DataNode sends whole chunks, and then an empty packet.
    for (let offset = checksum.chunkStart(start); ;) {
      for (const { header, data, sums } of await readPackets(connection)) {
        if (data.length > 0 && header.offsetInBlock !== offset) {
          throw new Error(`it sent offset ${header.offsetInBlock} in place of ${offset}`);
        }
        if (!checksum.matches(data, sums)) {
          await report('ERROR_CHECKSUM');
          throw new DamageError(`a checksum does not match, at offset ${offset} or soon after`);
        }
        const wanted = data.subarray(Math.max(0, start - offset), Math.max(0, end - offset));
        offset += data.length;
        if (wanted.length > 0) yield wanted;
        if (!header.lastPacketInBlock) continue;
        if (offset < end) throw new Error(`the replica ends at ${offset}, short of ${end}`);
        await report('CHECKSUM_OK');
        return;
      }
    }
  } finally {
    connection.destroy();
  }
}
