/** How many blocks are in trouble, as the block manager last counted. */
import type { Sql } from './database.js';

export interface BlockCounts {
  /** Missing blocks count here too, as in HDFS. */
  readonly underReplicated: number;
  /** Blocks with a corrupt replica. */
  readonly corrupt: number;
  /** Blocks with no good replica in reach. */
  readonly missing: number;
}

export const NO_AILMENTS: BlockCounts = { underReplicated: 0, corrupt: 0, missing: 0 };

export async function readBlockCounts(sql: Sql): Promise<BlockCounts> {
  const [counts] = await sql.query<BlockCounts>(
    'SELECT under_replicated AS "underReplicated", corrupt, missing FROM block_manager',
  );
  return counts!;
}

export async function countAilingBlocks(sql: Sql): Promise<void> {
  const [counts] = await sql.query<BlockCounts>(
    `SELECT count(*) FILTER (WHERE ailment IN ('missing', 'under-replicated')) AS "underReplicated",
            count(*) FILTER (WHERE has_corrupt_replica) AS corrupt,
            count(*) FILTER (WHERE ailment = 'missing') AS missing
       FROM ailing_blocks`,
  );
  await sql.query('UPDATE block_manager SET under_replicated = $1, corrupt = $2, missing = $3', [
    counts!.underReplicated,
    counts!.corrupt,
    counts!.missing,
  ]);
}
