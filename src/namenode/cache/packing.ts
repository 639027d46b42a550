/** How inodes are packed into cache entries. These never leave memory, so the format is free to change. */
import type { Directory, File, Inode } from '../../dbschema/rows.js';
import type { ByteReader, ByteWriter } from '../../protocol/bytes.js';
import type { Profiles } from './profiles.js';

/** The profile's number comes first, so that it can be released without unpacking the rest. */
export function packInode(out: ByteWriter, inode: Inode, profile: number): void {
  out.varint(profile);
  out.zigzag(inode.modifiedAt);
  if (inode.isDirectory) {
    out.zigzag(inode.accessedAt);
    out.varint(inode.fileCount);
    out.varint(inode.directoryCount);
    out.string(inode.ledger);
  } else {
    out.zigzag(inode.accessedAt - inode.modifiedAt);
    out.varint(inode.blockCount);
    if (inode.blockCount === 0) return;
  }
  out.varint(inode.length);
  out.varint(inode.isDirectory ? inode.space : inode.space - inode.length * inode.replication);
}

export function unpackDirectory(
  reader: ByteReader,
  profiles: Profiles,
  parentId: number,
  name: string,
  id: number,
): Directory {
  const { mode, storagePolicy, owner, group, extras } = profiles.get(reader.varint());
  const modifiedAt = reader.zigzag();
  const accessedAt = reader.zigzag();
  const fileCount = reader.varint();
  const directoryCount = reader.varint();
  const ledger = reader.string();
  const length = reader.varint();
  const space = reader.varint();
  return {
    isDirectory: true,
    parentId,
    name,
    id,
    mode,
    storagePolicy,
    owner,
    group,
    extras,
    modifiedAt,
    accessedAt,
    length,
    space,
    fileCount,
    directoryCount,
    ledger,
  };
}

export function unpackFile(
  reader: ByteReader,
  profiles: Profiles,
  parentId: number,
  name: string,
  id: number,
): File {
  const { mode, storagePolicy, owner, group, extras, replication, blockSize, lease } = profiles.get(
    reader.varint(),
  );
  const modifiedAt = reader.zigzag();
  const accessedAt = modifiedAt + reader.zigzag();
  const blockCount = reader.varint();
  const length = blockCount === 0 ? 0 : reader.varint();
  const space = blockCount === 0 ? 0 : length * replication + reader.varint();
  return {
    isDirectory: false,
    parentId,
    name,
    id,
    mode,
    storagePolicy,
    owner,
    group,
    extras,
    modifiedAt,
    accessedAt,
    length,
    space,
    replication,
    blockSize,
    blockCount,
    lease,
  };
}
