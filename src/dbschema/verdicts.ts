/** What is recorded against the replicas of blocks that live on. */
import { queueReviews } from './block-reviews.js';
import type { Database, Sql } from './database.js';
import type { Block } from './rows.js';

export interface Verdict {
  readonly block: Block;
  /** The storages whose good replicas make the others unnecessary. */
  readonly keepers: readonly number[];
  readonly victims: readonly number[];
}

/**
 * Marks the victims, unless a keeper has meanwhile gone or been marked itself. So of two verdicts that
 * each rely on the other's victim, only one stands.
 */
export function condemn(
  database: Database,
  { block, keepers, victims }: Verdict,
): Promise<boolean> {
  return database.transaction(async (sql) => {
    const rows = await sql.query<{ storage: number; isGood: boolean }>(
      `SELECT storage, stamp = $2 AND length = $3 AND finalized AND NOT corrupt
                       AND condemned_at IS NULL AS "isGood"
         FROM replicas WHERE block_id = $1 ORDER BY storage FOR UPDATE`,
      [block.id, block.stamp, block.length],
    );
    const good = rows.filter(({ isGood }) => isGood).map(({ storage }) => storage);
    if (keepers.length === 0 || !keepers.every((storage) => good.includes(storage))) return false;
    await sql.query(
      'UPDATE replicas SET condemned_at = $3 WHERE block_id = $1 AND storage = ANY($2)',
      [block.id, victims, Date.now()],
    );
    return true;
  });
}

/** For replicas that no order to delete can be on its way to. */
export async function pardon(
  sql: Sql,
  blockId: bigint,
  storages: readonly number[],
): Promise<void> {
  await sql.query(
    'UPDATE replicas SET condemned_at = NULL WHERE block_id = $1 AND storage = ANY($2)',
    [blockId, storages],
  );
}

/** Returns whether that is news. */
export function markCorrupt(
  database: Database,
  blockId: bigint,
  stamp: number,
  storages: readonly number[],
): Promise<boolean> {
  return database.transaction(async (sql) => {
    const marked = await sql.query(
      `UPDATE replicas SET corrupt = true
        WHERE block_id = $1 AND stamp = $2 AND storage = ANY($3) AND NOT corrupt RETURNING true`,
      [blockId, stamp, storages],
    );
    if (marked.length > 0) await queueReviews(sql, [blockId]);
    return marked.length > 0;
  });
}
