import type { TransferConnection } from '../../protocol/data-transfer/connection.js';
import { encodePacketHead } from '../../protocol/data-transfer/packets.js';
import type { ReplicaReader } from '../storage/replica-reader.js';
import type { Throttle } from '../throttle.js';

export interface SendOptions {
  /** Chunk boundaries, or the replica's end. */
  readonly start: number;
  readonly end: number;
  /** A client verifies checksums itself, if it wants them at all. */
  readonly checksums: 'send' | 'verify' | 'omit';
  readonly throttle?: Throttle;
}

const PACKET_DATA_BYTES = 2 ** 19;
/** Small enough that the receiver does not time out between packets. */
const THROTTLED_PACKET_DATA_BYTES = 2 ** 16;

/** Closes the connection on failure, since a response in the midst of packets would be taken for data. */
export async function sendPackets(
  connection: TransferConnection,
  reader: ReplicaReader,
  options: SendOptions,
): Promise<void> {
  try {
    await sendAll(connection, reader, options);
  } catch (error) {
    connection.close();
    throw error;
  }
}

/** Two buffers take turns, so that the disk is read while the network is written. */
async function sendAll(
  connection: TransferConnection,
  reader: ReplicaReader,
  { start, end, checksums, throttle }: SendOptions,
): Promise<void> {
  const wanted = throttle ? THROTTLED_PACKET_DATA_BYTES : PACKET_DATA_BYTES;
  const packetBytes = Math.min(end - start, reader.checksum.chunkEnd(wanted));
  const buffers: Buffer[] = [];

  async function readPacket(seqno: number, offsetInBlock: number): Promise<Buffer[]> {
    const dataLen = Math.min(packetBytes, end - offsetInBlock);
    const data = (buffers[seqno % 2] ??= Buffer.allocUnsafe(packetBytes)).subarray(0, dataLen);
    await throttle?.take(dataLen);
    const { sums } = await (checksums === 'verify'
      ? reader.readVerified(data, offsetInBlock)
      : reader.read(data, offsetInBlock));
    const header = { offsetInBlock, seqno, lastPacketInBlock: false, dataLen };
    if (checksums === 'omit') return [encodePacketHead(header, 0), data];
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
