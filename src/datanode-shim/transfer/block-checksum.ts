/** A block's part of a file checksum. It is made from the stored checksums, not from the data. */
import { createHash } from 'node:crypto';
import type { TransferConnection } from '../../protocol/data-transfer/connection.js';
import { TransferError } from '../../protocol/data-transfer/errors.js';
import type { OpBlockChecksum } from '../../protocol/messages/data-transfer.js';
import type { ValueOf } from '../../protocol/schema.js';
import { ReplicaReader } from '../storage/replica-reader.js';
import { sendSuccess, unsupportedTransfer, type TransferContext } from './transfer-context.js';

const SUMS_PER_READ = 2 ** 16;

/** Serves BLOCK_CHECKSUM. */
export async function blockChecksum(
  { store }: TransferContext,
  connection: TransferConnection,
  { header: { block }, blockChecksumOptions = {} }: ValueOf<typeof OpBlockChecksum>,
): Promise<void> {
  const { blockChecksumType = 'MD5CRC', stripeLength = 0 } = blockChecksumOptions;
  const checksumResponse = await ReplicaReader.using(store, block, async (reader) => {
    const { checksum } = reader;
    const length = Math.min(block.numBytes ?? 0, reader.visibleLength);
    if (length < 0) throw new TransferError('ERROR_INVALID', `No checksum covers ${length} bytes`);
    if (stripeLength > 0 && stripeLength < length) throw unsupportedTransfer('striped checksums');
    const digest = blockChecksumType === 'MD5CRC' ? md5OfSums : compositeCrc;
    return {
      bytesPerCrc: checksum.chunkBytes,
      crcPerBlock: checksum.sumBytes && checksum.sumsLength(reader.length) / checksum.sumBytes,
      blockChecksum: await digest(reader, length),
      crcType: checksum.options.type,
      blockChecksumOptions: { blockChecksumType, stripeLength },
    };
  });
  await sendSuccess(connection, { checksumResponse });
}

async function md5OfSums(reader: ReplicaReader, length: number): Promise<Buffer> {
  const md5 = createHash('md5');
  for await (const sums of sumsOfWholeChunks(reader, length)) md5.update(sums);
  return md5.update(reader.checksum.compute(await tailOf(reader, length))).digest();
}

/** The CRC of all the bytes, whatever their chunks. */
async function compositeCrc(reader: ReplicaReader, length: number): Promise<Buffer> {
  const { checksum } = reader;
  if (checksum.sumBytes === 0) throw new Error('The block was written without checksums');
  if (length === 0) return Buffer.alloc(0);
  let crc = 0;
  for await (const sums of sumsOfWholeChunks(reader, length)) crc = checksum.join(crc, sums);
  const digest = Buffer.alloc(checksum.sumBytes);
  digest.writeUInt32BE(checksum.extend(crc, await tailOf(reader, length)));
  return digest;
}

async function* sumsOfWholeChunks(reader: ReplicaReader, length: number): AsyncIterable<Buffer> {
  const end = reader.checksum.chunkStart(length);
  const step = SUMS_PER_READ * reader.checksum.chunkBytes;
  for (let offset = 0; offset < end; offset += step) {
    yield await reader.readSums(offset, Math.min(step, end - offset));
  }
}

/** The bytes after the last whole chunk, whose stored checksum may cover more. */
async function tailOf(reader: ReplicaReader, length: number): Promise<Buffer> {
  const start = reader.checksum.chunkStart(length);
  const end = Math.min(reader.length, reader.checksum.chunkEnd(length));
  const { data } = await reader.readVerified(Buffer.alloc(end - start), start);
  return data.subarray(0, length - start);
}
