/** The reads of a consistency check. Each names one table, because they are distributed differently. */
import type { StoredReplica } from './block-records.js';
import type { Sql } from './database.js';
import { BLOCK, INODE, toBlock, toInode, type BlockRow, type InodeRow } from './namespace-reads.js';
import type { Block, Directory, Inode } from './rows.js';

/** The highest keys. A scan that stops there ends however fast rows are added. */
export interface Horizon {
  readonly inodeId: number;
  readonly fileId: number;
  readonly blockId: bigint;
}

export async function readHorizon(sql: Sql): Promise<Horizon> {
  const [inode] = await sql.query<{ id: number }>('SELECT id FROM inodes ORDER BY id DESC LIMIT 1');
  const [file] = await sql.query<{ id: number }>(
    'SELECT file_id AS id FROM blocks ORDER BY file_id DESC LIMIT 1',
  );
  const [block] = await sql.query<{ id: string }>(
    'SELECT block_id::text AS id FROM replicas ORDER BY block_id DESC LIMIT 1',
  );
  return { inodeId: inode?.id ?? 0, fileId: file?.id ?? 0, blockId: BigInt(block?.id ?? 0) };
}

/** The ids above `after`, up to and with `last`. */
export interface IdRange {
  readonly after: number;
  readonly last: number;
  readonly limit: number;
}

export async function readInodeRange(sql: Sql, { after, last, limit }: IdRange): Promise<Inode[]> {
  const rows = await sql.query<InodeRow>(
    `SELECT ${INODE} FROM inodes WHERE id > $1 AND id <= $2 ORDER BY id LIMIT $3`,
    [after, last, limit],
  );
  return rows.map(toInode);
}

/** The file of each of the first blocks in a range of files. */
export async function readFilesOfBlocks(sql: Sql, range: IdRange): Promise<number[]> {
  const rows = await sql.query<{ id: number }>(
    'SELECT file_id AS id FROM blocks WHERE file_id > $1 AND file_id <= $2 ORDER BY file_id LIMIT $3',
    [range.after, range.last, range.limit],
  );
  return rows.map(({ id }) => id);
}

/** The first entries of these directories, by parent id and then as HDFS lists them. */
export async function readFirstChildren(
  sql: Sql,
  parentIds: readonly number[],
  limit: number,
): Promise<Inode[]> {
  const rows = await sql.query<InodeRow>(
    `SELECT ${INODE} FROM inodes WHERE parent_id = ANY($1) ORDER BY parent_id, name LIMIT $2`,
    [parentIds, limit],
  );
  return rows.map(toInode);
}

/** All blocks of these files, by file id and ordinal, in pages of at most `limit`. */
export async function* readBlockPages(
  sql: Sql,
  fileIds: readonly number[],
  limit: number,
): AsyncGenerator<Block[]> {
  for (let remaining = fileIds; remaining.length > 0;) {
    let rows = await sql.query<BlockRow>(
      `SELECT ${BLOCK} FROM blocks WHERE file_id = ANY($1) ORDER BY file_id, ordinal LIMIT $2`,
      [remaining, limit],
    );
    yield rows.map(toBlock);
    if (rows.length < limit) return;
    const { fileId } = rows.at(-1)!;
    while (rows.length === limit) {
      rows = await sql.query<BlockRow>(
        `SELECT ${BLOCK} FROM blocks WHERE file_id = $1 AND ordinal > $2 ORDER BY ordinal LIMIT $3`,
        [fileId, rows.at(-1)!.ordinal, limit],
      );
      yield rows.map(toBlock);
    }
    remaining = remaining.filter((id) => id > fileId);
  }
}

export type Contents = Pick<Directory, 'fileCount' | 'directoryCount' | 'length' | 'space'>;

/** Adds up the rows directly under each inode. Those that have none are left out. */
export async function readContents(
  sql: Sql,
  ids: readonly number[],
): Promise<Map<number, Contents>> {
  const rows = await sql.query<Contents & { id: number }>(
    `SELECT parent_id AS id,
            count(*) FILTER (WHERE NOT is_directory) AS "fileCount",
            count(*) FILTER (WHERE is_directory) AS "directoryCount",
            coalesce(sum(length) FILTER (WHERE NOT is_directory), 0)::bigint AS length,
            coalesce(sum(space) FILTER (WHERE NOT is_directory), 0)::bigint AS space
       FROM inodes WHERE parent_id = ANY($1) GROUP BY parent_id`,
    [ids],
  );
  return new Map(rows.map((row) => [row.id, row]));
}

/** Those of the ids that more than one row has. */
export async function readDuplicated(sql: Sql, ids: readonly number[]): Promise<Set<number>> {
  const rows = await sql.query<{ id: number }>(
    'SELECT id FROM inodes WHERE id = ANY($1) GROUP BY id HAVING count(*) > 1',
    [ids],
  );
  return new Set(rows.map(({ id }) => id));
}

/** Those of the ids that belong to files. */
export async function readFileIds(sql: Sql, ids: readonly number[]): Promise<Set<number>> {
  const rows = await sql.query<{ id: number }>(
    'SELECT id FROM inodes WHERE id = ANY($1) AND NOT is_directory',
    [ids],
  );
  return new Set(rows.map(({ id }) => id));
}

/** Those of the ids whose contents wait for the reaper. */
export async function readQueued(sql: Sql, ids: readonly number[]): Promise<Set<number>> {
  if (ids.length === 0) return new Set();
  const rows = await sql.query<{ id: number }>(
    'SELECT inode_id AS id FROM reap_queue WHERE inode_id = ANY($1)',
    [ids],
  );
  return new Set(rows.map(({ id }) => id));
}

/** Those of the blocks that have tombstones. */
export async function readBuried(sql: Sql, ids: readonly bigint[]): Promise<Set<bigint>> {
  if (ids.length === 0) return new Set();
  const rows = await sql.query<{ id: string }>(
    'SELECT block_id::text AS id FROM block_tombstones WHERE block_id = ANY($1::bigint[])',
    [ids],
  );
  return new Set(rows.map(({ id }) => BigInt(id)));
}

export interface KeyedReplica extends StoredReplica {
  readonly blockId: bigint;
}

type ReplicaRow = StoredReplica & { id: string };

const REPLICA = `block_id::text AS id, storage, stamp, length, finalized, corrupt,
  condemned_at AS "condemnedAt"`;

function toReplica({ id, ...replica }: ReplicaRow): KeyedReplica {
  return Object.assign(replica, { blockId: BigInt(id) });
}

export async function readReplicaRange(
  sql: Sql,
  after: Pick<KeyedReplica, 'blockId' | 'storage'>,
  lastBlockId: bigint,
  limit: number,
): Promise<KeyedReplica[]> {
  const rows = await sql.query<ReplicaRow>(
    `SELECT ${REPLICA} FROM replicas WHERE (block_id, storage) > ($1, $2) AND block_id <= $3
      ORDER BY block_id, storage LIMIT $4`,
    [after.blockId, after.storage, lastBlockId, limit],
  );
  return rows.map(toReplica);
}

export async function readReplicasOf(sql: Sql, ids: readonly bigint[]): Promise<KeyedReplica[]> {
  const rows = await sql.query<ReplicaRow>(
    `SELECT ${REPLICA} FROM replicas WHERE block_id = ANY($1::bigint[])`,
    [ids],
  );
  return rows.map(toReplica);
}
