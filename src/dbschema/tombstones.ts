/** What the block manager does with the tombstones that NameNodes write. */
import type { Database } from './database.js';
import { doomReplicas, lockReplicas } from './replicas.js';

/** Dooms the replicas of up to `limit` pending tombstones, and returns how many it took up. */
export async function takeUpTombstones(database: Database, limit: number): Promise<number> {
  const pending = await database.query<{ id: string }>(
    'SELECT block_id::text AS id FROM block_tombstones WHERE pending LIMIT $1',
    [limit],
  );
  if (pending.length === 0) return 0;
  const ids = pending.map(({ id }) => id);
  await database.transaction(async (sql) => {
    await doomReplicas(sql, ids);
    // A missing block has no replica whose deletion would take it off the list.
    await sql.query(
      `INSERT INTO block_reviews (block_id)
       SELECT block_id FROM ailing_blocks WHERE block_id = ANY($1::bigint[])`,
      [ids],
    );
    await sql.query(
      `UPDATE block_tombstones SET pending = false, reviewed_at = now()
        WHERE block_id = ANY($1::bigint[])`,
      [ids],
    );
  });
  return ids.length;
}

/**
 * Reviews up to `limit` tombstones that have been kept for `retentionMs`, and returns how many.
 * Those with no replica left go, and the others are kept as long again.
 */
export async function expireTombstones(
  database: Database,
  retentionMs: number,
  limit: number,
): Promise<number> {
  const old = await database.query<{ id: string }>(
    `SELECT block_id::text AS id FROM block_tombstones
      WHERE NOT pending AND reviewed_at < now() - $1 * interval '1 millisecond'
      ORDER BY reviewed_at LIMIT $2`,
    [retentionMs, limit],
  );
  if (old.length === 0) return 0;
  const ids = old.map(({ id }) => id);
  await database.transaction(async (sql) => {
    await lockReplicas(sql);
    await sql.query(
      `DELETE FROM block_tombstones tombstone
        WHERE block_id = ANY($1::bigint[])
          AND NOT EXISTS (SELECT FROM replicas WHERE replicas.block_id = tombstone.block_id)`,
      [ids],
    );
    await sql.query(
      'UPDATE block_tombstones SET reviewed_at = now() WHERE block_id = ANY($1::bigint[])',
      [ids],
    );
  });
  return ids.length;
}
