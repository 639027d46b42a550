/** Pages of the files and blocks that an operator asks after, in the order of their ids. */
import type { Sql } from './database.js';

export async function readIdsOfOpenFiles(
  sql: Sql,
  afterId: number,
  limit: number,
): Promise<number[]> {
  // Left to itself, the planner may look for a few open files by walking all inodes in order.
  const rows = await sql.query<{ id: number }>(
    `WITH open AS MATERIALIZED (SELECT id FROM inodes WHERE lease_holder IS NOT NULL)
     SELECT id FROM open WHERE id > $1 ORDER BY id LIMIT $2`,
    [afterId, limit],
  );
  return rows.map(({ id }) => id);
}

/** The files with an unfinished block that has any of these storages in its pipeline. */
export async function readIdsOfFilesOpenOn(
  sql: Sql,
  storages: readonly number[],
  afterId: number,
  limit: number,
): Promise<number[]> {
  const rows = await sql.query<{ id: number }>(
    `WITH open AS MATERIALIZED (
       SELECT file_id AS id FROM blocks WHERE state >= 2 AND storages && $1::integer[])
     SELECT DISTINCT id FROM open WHERE id > $2 ORDER BY id LIMIT $3`,
    [storages, afterId, limit],
  );
  return rows.map(({ id }) => id);
}

export async function readIdsOfMissingBlocks(
  sql: Sql,
  afterId: bigint,
  limit: number,
): Promise<bigint[]> {
  const rows = await sql.query<{ id: string }>(
    `SELECT block_id::text AS id FROM ailing_blocks
      WHERE ailment = 'missing' AND block_id > $1 ORDER BY block_id LIMIT $2`,
    [afterId, limit],
  );
  return rows.map(({ id }) => BigInt(id));
}
