/** The reads behind cache misses. */
import type { Sql } from './database.js';
import { copyOf, ROOT_ID, type Block, type Inode } from './rows.js';
import { fromStoredText, toStoredText } from './stored-text.js';

interface InodeRow {
  parent_id: number;
  name: string;
  id: number;
  is_directory: boolean;
  mode: number;
  owner_name: string;
  group_name: string;
  modified_at: number;
  accessed_at: number;
  length: number;
  space: number;
  file_count: number;
  directory_count: number;
  replication: number;
  block_size: number;
  block_count: number;
  lease_holder: string | null;
  lease_address: string;
}

const INODE = `inodes.parent_id, inodes.name, id, is_directory, mode, owner_name, group_name,
  modified_at, accessed_at, length, space, file_count, directory_count,
  replication, block_size, block_count, lease_holder, lease_address`;

function toInode(row: InodeRow): Inode {
  const { parent_id: parentId, id, mode, length, space } = row;
  const { modified_at: modifiedAt, accessed_at: accessedAt } = row;
  const name = fromStoredText(row.name);
  const owner = fromStoredText(row.owner_name);
  const group = fromStoredText(row.group_name);
  const common = { parentId, name, id, mode, owner, group, modifiedAt, accessedAt, length, space };
  if (row.is_directory) {
    const { file_count: fileCount, directory_count: directoryCount } = row;
    return copyOf({ isDirectory: true, ...common, fileCount, directoryCount });
  }
  const { replication, block_size: blockSize, block_count: blockCount } = row;
  const lease =
    row.lease_holder === null
      ? null
      : { holder: fromStoredText(row.lease_holder), address: fromStoredText(row.lease_address) };
  return copyOf({ isDirectory: false, ...common, replication, blockSize, blockCount, lease });
}

export interface InodeKey {
  readonly parentId: number;
  readonly name: string;
}

export async function readInodesByKey(sql: Sql, keys: readonly InodeKey[]): Promise<Inode[]> {
  const rows = await sql.query<InodeRow>(
    `SELECT ${INODE} FROM unnest($1::bigint[], $2::text[]) AS wanted (parent_id, name)
       JOIN inodes ON inodes.parent_id = wanted.parent_id AND inodes.name = wanted.name`,
    [keys.map((key) => key.parentId), keys.map((key) => toStoredText(key.name))],
  );
  return rows.map(toInode);
}

export async function readInodesById(sql: Sql, ids: readonly number[]): Promise<Inode[]> {
  const rows = await sql.query<InodeRow>(`SELECT ${INODE} FROM inodes WHERE id = ANY($1)`, [ids]);
  return rows.map(toInode);
}

/** The names down to an inode, or null if it or an ancestor is deleted. It needs a snapshot. */
export async function readNamesOf(sql: Sql, id: number): Promise<string[] | null> {
  const names: string[] = [];
  for (let next = id; next !== ROOT_ID;) {
    const [inode] = await readInodesById(sql, [next]);
    if (!inode) return null;
    names.push(inode.name);
    next = inode.parentId;
  }
  return names.reverse();
}

export interface ChildRange {
  readonly parentId: number;
  /** Only names after this one. */
  readonly after: string;
  readonly limit: number;
  readonly directoriesOnly: boolean;
}

/** A page of a directory, in the order that HDFS lists it. */
export async function readChildren(sql: Sql, range: ChildRange): Promise<Inode[]> {
  const filter = range.directoriesOnly ? 'AND is_directory' : '';
  const rows = await sql.query<InodeRow>(
    `SELECT ${INODE} FROM inodes WHERE parent_id = $1 AND name > $2 ${filter}
      ORDER BY name LIMIT $3`,
    [range.parentId, toStoredText(range.after), range.limit],
  );
  return rows.map(toInode);
}

type BlockRow = Omit<Block, 'id' | 'reported'> & { id: string };

interface ReplicaRow {
  id: string;
  storage: number;
  stamp: number;
  length: number;
}

/** All blocks of these files. The two tables are distributed differently, so they are not joined. */
export async function readBlocks(sql: Sql, fileIds: readonly number[]): Promise<Block[]> {
  const blocks = await sql.query<BlockRow>(
    `SELECT file_id AS "fileId", ordinal, block_id::text AS id, file_offset AS "offset", length,
            stamp, issued_stamp AS "issuedStamp", committed, pipeline
       FROM blocks WHERE file_id = ANY($1)`,
    [fileIds],
  );
  const replicas = await sql.query<ReplicaRow>(
    `SELECT block_id::text AS id, storage, stamp, length
       FROM replicas WHERE block_id = ANY($1::bigint[]) AND finalized`,
    [blocks.map((block) => block.id)],
  );

  const replicasOf = new Map<string, ReplicaRow[]>(blocks.map((block) => [block.id, []]));
  for (const replica of replicas) replicasOf.get(replica.id)!.push(replica);
  return blocks.map((block) => {
    const reported = replicasOf
      .get(block.id)!
      .filter(({ stamp, length }) => stamp === block.stamp && length === block.length)
      .map((replica) => replica.storage)
      .filter((storage) => !block.pipeline.includes(storage));
    return { ...block, id: BigInt(block.id), reported };
  });
}

/** The id of the file that is writing a block. */
export async function readWriterOfBlock(sql: Sql, blockId: bigint): Promise<number | null> {
  const [row] = await sql.query<{ file_id: number }>(
    'SELECT file_id FROM blocks WHERE block_id = $1 AND NOT committed',
    [String(blockId)],
  );
  return row?.file_id ?? null;
}
