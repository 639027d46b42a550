/** Where replicas lie and how their meta files begin. Both are as on a stock DataNode. */
import { join } from 'node:path';
import { ChunkChecksum } from '../../protocol/data-transfer/checksums.js';
import { ChecksumType } from '../../protocol/messages/blocks.js';
import type { ValueOf } from '../../protocol/schema.js';

export interface ReplicaName {
  readonly id: bigint;
  readonly stamp: number;
}

/** A replica's files do not hold what they should. */
export class DamageError extends Error {}

export class PoolLayout {
  readonly finalized: string;
  readonly unfinished: string;
  /** Copies on their way in. A start empties it. */
  readonly temporary: string;

  constructor(directory: string, blockPoolId: string) {
    const pool = join(directory, 'current', blockPoolId, 'current');
    this.finalized = join(pool, 'finalized');
    this.unfinished = join(pool, 'rbw');
    this.temporary = join(directory, 'current', blockPoolId, 'tmp');
  }

  finalizedDirectory(id: bigint): string {
    return join(this.finalized, `subdir${(id >> 16n) & 0x1fn}`, `subdir${(id >> 8n) & 0x1fn}`);
  }
}

export function blockFileName({ id }: Pick<ReplicaName, 'id'>): string {
  return `blk_${id}`;
}

export function metaFileName({ id, stamp }: ReplicaName): string {
  return `blk_${id}_${stamp}.meta`;
}

export function parseMetaFileName(name: string): ReplicaName | undefined {
  const [, id, stamp] = /^blk_(-?\d{1,19})_(\d{1,16})\.meta$/.exec(name) ?? [];
  return id === undefined ? undefined : { id: BigInt(id), stamp: Number(stamp) };
}

export const META_HEADER_BYTES = 7;
const META_VERSION = 1;
const CHECKSUM_TYPES = Object.keys(ChecksumType.values) as ValueOf<typeof ChecksumType>[];

export function encodeMetaHeader({ options }: ChunkChecksum): Buffer {
  const header = Buffer.alloc(META_HEADER_BYTES);
  header.writeUInt16BE(META_VERSION, 0);
  header.writeUInt8(ChecksumType.values[options.type], 2);
  header.writeUInt32BE(options.bytesPerChecksum, 3);
  return header;
}

export function decodeMetaHeader(header: Buffer): ChunkChecksum {
  const type = CHECKSUM_TYPES.find((name) => ChecksumType.values[name] === header[2]);
  const damage = 'the meta file has a damaged header';
  if (header.readUInt16BE(0) !== META_VERSION || !type) throw new DamageError(damage);
  try {
    return new ChunkChecksum({ type, bytesPerChecksum: header.readUInt32BE(3) });
  } catch (error) {
    throw new DamageError(damage, { cause: error });
  }
}

/** Where the meta file has the checksum of the chunk that holds the block's byte `offset`. */
export function sumPosition(checksum: ChunkChecksum, offset: number): number {
  return META_HEADER_BYTES + checksum.sumsLength(checksum.chunkStart(offset));
}
