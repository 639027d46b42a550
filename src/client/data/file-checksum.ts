/** HDFS's checksum of a file: an MD5 of its blocks' MD5s, which DataNodes make from their CRCs. */
import { createHash } from 'node:crypto';
import { TransferConnection } from '../../protocol/data-transfer/connection.js';
import { encodeOperation } from '../../protocol/data-transfer/operations.js';
import {
  BlockOpResponse,
  OpBlockChecksum,
  type OpBlockChecksumResponse,
} from '../../protocol/messages/data-transfer.js';
import type { ValueOf } from '../../protocol/schema.js';
import { throwIfAborted } from '../abort.js';
import type { FileChecksum } from '../api.js';
import { Failure, reasonOf } from '../failures.js';
import { blocksOfClosedFile } from './locations.js';
import { linkOf, type Datanode } from './suspects.js';
import { nameOf, type Block, type Transfer } from './transfer.js';

type BlockChecksum = ValueOf<typeof OpBlockChecksumResponse>;

const SMALLEST_BUFFER_BYTES = 32;

export async function fileChecksum(transfer: Transfer, path: string): Promise<FileChecksum> {
  const sums: BlockChecksum[] = [];
  for (const block of await blocksOfClosedFile(transfer, path)) {
    sums.push(await blockChecksum(transfer, block));
  }
  const { bytesPerCrc = 0, crcType = 'CHECKSUM_CRC32' } = sums[0] ?? {};
  const isUniform = sums.every((sum) => sum.bytesPerCrc === bytesPerCrc && sum.crcType === crcType);
  if (!isUniform || crcType === 'CHECKSUM_NULL') {
    throw new Failure('ENOTSUP', 'the blocks of the file do not all have one kind of checksum');
  }
  const crcsPerBlock = sums.length > 1 ? sums[0]!.crcPerBlock : 0;
  const header = Buffer.alloc(12);
  header.writeUInt32BE(bytesPerCrc);
  header.writeBigUInt64BE(BigInt(crcsPerBlock), 4);
  return {
    algorithm: `MD5-of-${crcsPerBlock}MD5-of-${bytesPerCrc}${crcType.replace('CHECKSUM_', '')}`,
    value: header.toString('hex') + digestOf(sums),
  };
}

/** Hadoop gathers the sums in a buffer that doubles, and digests its unused end too. */
function digestOf(sums: readonly BlockChecksum[]): string {
  const joined = Buffer.concat(sums.map((sum) => sum.blockChecksum));
  let size = SMALLEST_BUFFER_BYTES;
  while (size < joined.length) size *= 2;
  return createHash('md5')
    .update(joined)
    .update(Buffer.alloc(size - joined.length))
    .digest('hex');
}

async function blockChecksum(transfer: Transfer, block: Block): Promise<BlockChecksum> {
  const { unreliableSources } = transfer.session;
  const problems: string[] = [];
  for (const node of unreliableSources.bestFirst(block.locs)) {
    try {
      return await askDataNode(transfer, node, block);
    } catch (error) {
      throwIfAborted(transfer.signal);
      unreliableSources.add(node);
      problems.push(`${linkOf(node)}: ${reasonOf(error)}`);
    }
  }
  const causes = problems.join('; ') || 'no live DataNode has it';
  throw new Failure('EIO', `no replica of ${nameOf(block)} gives its checksum (${causes})`);
}

async function askDataNode(
  { timeouts, signal }: Transfer,
  { id }: Datanode,
  { b, blockToken }: Block,
): Promise<BlockChecksum> {
  const address = { host: id.ipAddr, port: id.xferPort };
  const connection = await TransferConnection.connect(address, timeouts, signal);
  try {
    const request = { header: { block: b, token: blockToken } };
    await connection.send(encodeOperation('BLOCK_CHECKSUM', OpBlockChecksum, request));
    const { status, message, checksumResponse } = await connection.readMessage(BlockOpResponse);
    if (status !== 'SUCCESS' || !checksumResponse) throw new Error(message ?? status);
    return checksumResponse;
  } finally {
    connection.destroy();
  }
}
