/** A packet is two lengths, a header, the checksums of its data, and the data. */
import { PacketHeader, PipelineAck, Status } from '../messages/data-transfer.js';
import type { ValueOf } from '../schema.js';
import type { TransferConnection } from './connection.js';
import { TransferError, type TransferStatus } from './errors.js';

export interface Packet {
  readonly header: ValueOf<typeof PacketHeader>;
  readonly sums: Buffer;
  readonly data: Buffer;
  /** The whole packet, as it came. */
  readonly bytes: Buffer;
}

/** The first length counts itself, the checksums and the data. The second is the header's. */
const PAYLOAD_LENGTH_BYTES = 4;
const LENGTHS_BYTES = 6;
/** Hadoop's limit. */
const MAX_PACKET_BYTES = 16 * 2 ** 20;
const MAX_PACKETS_PER_BATCH = 128;

/** What precedes a packet's checksums. */
export function encodePacketHead(header: Packet['header'], sumsLength: number): Buffer {
  const encoded = PacketHeader.encode(header);
  const head = Buffer.allocUnsafe(LENGTHS_BYTES + encoded.length);
  head.writeUInt32BE(PAYLOAD_LENGTH_BYTES + sumsLength + header.dataLen, 0);
  head.writeUInt16BE(encoded.length, PAYLOAD_LENGTH_BYTES);
  encoded.copy(head, LENGTHS_BYTES);
  return head;
}

/** Waits for one packet, and takes with it those that have arrived, up to the block's last. */
export async function readPackets(connection: TransferConnection): Promise<Packet[]> {
  await connection.need(LENGTHS_BYTES);
  await connection.need(packetLength(connection.peek()));
  const packets: Packet[] = [];
  for (let input = connection.peek(); input.length >= LENGTHS_BYTES; input = connection.peek()) {
    const length = packetLength(input);
    if (length > input.length) break;
    const packet = decodePacket(connection.take(length));
    packets.push(packet);
    if (packet.header.lastPacketInBlock || packets.length === MAX_PACKETS_PER_BATCH) break;
  }
  return packets;
}

function packetLength(input: Buffer): number {
  const payload = input.readUInt32BE(0) - PAYLOAD_LENGTH_BYTES;
  if (payload < 0 || payload > MAX_PACKET_BYTES) {
    throw new TransferError(
      'ERROR_INVALID',
      `A packet may carry 0 to ${MAX_PACKET_BYTES} bytes, not ${payload}`,
    );
  }
  return LENGTHS_BYTES + input.readUInt16BE(PAYLOAD_LENGTH_BYTES) + payload;
}

function decodePacket(bytes: Buffer): Packet {
  const sumsStart = LENGTHS_BYTES + bytes.readUInt16BE(PAYLOAD_LENGTH_BYTES);
  const header = PacketHeader.decode(bytes, LENGTHS_BYTES, sumsStart);
  const dataStart = bytes.length - header.dataLen;
  if (header.dataLen < 0 || dataStart < sumsStart) {
    throw new TransferError(
      'ERROR_INVALID',
      `A packet of ${bytes.length} bytes cannot hold ${header.dataLen} bytes of data`,
    );
  }
  const sums = bytes.subarray(sumsStart, dataStart);
  return { header, sums, data: bytes.subarray(dataStart), bytes };
}

/** `reply` has the status of each node, the sender's first. */
export function encodeAck(seqno: number, reply: TransferStatus[]): Buffer {
  const flag = reply.map((status) => Status.values[status]);
  return PipelineAck.encodeDelimited({ seqno, reply, flag });
}
