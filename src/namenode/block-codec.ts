/** A block row's bytes, without its key. The edit log stores these, so the layout is fixed. */
import type { Block } from '../dbschema/rows.js';
import type { ByteReader, ByteWriter } from '../protocol/bytes.js';

const NO_STORAGES: readonly number[] = [];

export function writeBlockValue(out: ByteWriter, block: Block): void {
  out.bigVarint(block.id);
  out.varint(block.offset);
  out.varint(block.length);
  out.varint(block.stamp);
  out.varint(block.issuedStamp - block.stamp);
  out.byte(block.committed ? 1 : 0);
  writeStorages(out, block.pipeline);
  writeStorages(out, block.reported);
}

export function readBlockValue(reader: ByteReader, fileId: number, ordinal: number): Block {
  const id = reader.bigVarint();
  const offset = reader.varint();
  const length = reader.varint();
  const stamp = reader.varint();
  const issuedStamp = stamp + reader.varint();
  const committed = reader.byte() === 1;
  const pipeline = readStorages(reader);
  const reported = readStorages(reader);
  return { fileId, ordinal, id, offset, length, stamp, issuedStamp, committed, pipeline, reported };
}

function writeStorages(out: ByteWriter, storages: readonly number[]): void {
  out.varint(storages.length);
  for (const storage of storages) out.varint(storage);
}

function readStorages(reader: ByteReader): readonly number[] {
  const count = reader.varint();
  if (count === 0) return NO_STORAGES;
  const storages: number[] = [];
  while (storages.length < count) storages.push(reader.varint());
  return storages;
}
