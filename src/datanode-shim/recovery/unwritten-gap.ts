/** After a power cut, a file may have later pages that reached the disk and earlier ones that did not. */
import type { ReplicaFiles } from '../storage/replica-files.js';

const PIECE_BYTES = 2 ** 19;
/** A checksum can straddle two sectors, with only its first byte in the earlier. */
const LAST_BYTES_OF_SUM = 0xffffff;

/**
 * Where the first gap between `from` and `length` begins, or else `length`. A gap reads as zeros, or
 * has the checksum of a shorter chunk. Other damage is no gap: synced bytes may lie behind it.
 */
export async function lengthBeforeGap(
  files: ReplicaFiles,
  from: number,
  length: number,
): Promise<number> {
  const bad = await firstBadChunk(files, from, length);
  if (!bad) return length;
  const vouched = await files.readVouchedChunk(bad.start);
  const isGap = vouched.length > 0 || bad.data.at(-1) === 0 || (bad.sum & LAST_BYTES_OF_SUM) === 0;
  const end = bad.start + vouched.length;
  return isGap && end >= from ? Math.min(end, length) : length;
}

async function firstBadChunk(files: ReplicaFiles, from: number, length: number) {
  const { checksum } = files;
  const buffer = Buffer.allocUnsafe(checksum.chunkEnd(PIECE_BYTES));
  for (let offset = checksum.chunkStart(from); offset < length; offset += buffer.length) {
    const piece = await files.readData(buffer.subarray(0, length - offset), offset);
    const sums = await files.readSums(Buffer.alloc(checksum.sumsLength(piece.length)), offset);
    if (checksum.matches(piece, sums)) continue;
    for (let at = 0; at < piece.length; at += checksum.chunkBytes) {
      const data = piece.subarray(at, at + checksum.chunkBytes);
      const sum = sums.readUInt32BE(checksum.sumsLength(at));
      if (checksum.extend(0, data) !== sum) return { start: offset + at, data, sum };
    }
  }
  return undefined;
}
