/** The queue of blocks that have changed. Rows are only added and taken, so no request is ever lost. */
import type { Database, Sql } from './database.js';

export async function queueReviews(
  sql: Sql,
  blockIds: readonly (bigint | string)[],
): Promise<void> {
  if (blockIds.length === 0) return;
  await sql.query('INSERT INTO block_reviews (block_id) SELECT unnest($1::bigint[])', [blockIds]);
}

/** Hands the oldest requests to `review`, and drops them if it succeeds. Returns how many there were. */
export async function takeReviews(
  database: Database,
  limit: number,
  review: (blockIds: bigint[]) => Promise<unknown>,
): Promise<number> {
  const rows = await database.query<{ number: number; id: string | null; file_id: number | null }>(
    'SELECT number, block_id::text AS id, file_id FROM block_reviews ORDER BY number LIMIT $1',
    [limit],
  );
  if (rows.length === 0) return 0;
  await review([...new Set(rows.flatMap(({ id }) => (id === null ? [] : BigInt(id))))]);
  const fileIds = rows.flatMap((row) => row.file_id ?? []);
  if (fileIds.length > 0) {
    await database.checkWorkers();
    await database.query(
      'INSERT INTO block_reviews (block_id) SELECT block_id FROM blocks WHERE file_id = ANY($1)',
      [fileIds],
    );
  }
  await database.query('DELETE FROM block_reviews WHERE number = ANY($1)', [
    rows.map(({ number }) => number),
  ]);
  return rows.length;
}

export interface Patrol {
  readonly beganAt: number;
  /** Null once it has ended. */
  readonly from: bigint | null;
}

export async function readPatrol(sql: Sql): Promise<Patrol> {
  const [row] = await sql.query<{ beganAt: number; from: string | null }>(
    'SELECT patrol_began_at AS "beganAt", patrol_from::text AS "from" FROM block_manager',
  );
  return { beganAt: row!.beganAt, from: row!.from === null ? null : BigInt(row!.from) };
}

export async function writePatrol(sql: Sql, { beganAt, from }: Patrol): Promise<void> {
  await sql.query('UPDATE block_manager SET patrol_began_at = $1, patrol_from = $2', [
    beganAt,
    from,
  ]);
}
