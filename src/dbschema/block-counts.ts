/** How many blocks are in trouble, as the block manager last counted. */
import type { Sql } from './database.js';

export interface BlockCounts {
  /** Missing blocks count here too, as in HDFS. */
  readonly underReplicated: number;
  /** Under-replicated blocks of which one copy is left. */
  readonly lastCopies: number;
  /** Blocks with enough replicas on too few racks. */
  readonly misplaced: number;
  /** Blocks with a corrupt replica. */
  readonly corrupt: number;
  /** Blocks with no good replica in reach. */
  readonly missing: number;
  /** Missing blocks of files whose replication is 1. */
  readonly missingUnreplicated: number;
  /** Replicas of deleted blocks that DataNodes still have. */
  readonly doomedReplicas: number;
}

export const NO_AILMENTS: BlockCounts = {
  underReplicated: 0,
  lastCopies: 0,
  misplaced: 0,
  corrupt: 0,
  missing: 0,
  missingUnreplicated: 0,
  doomedReplicas: 0,
};

export async function readBlockCounts(sql: Sql): Promise<BlockCounts> {
  const [counts] = await sql.query<BlockCounts>(
    `SELECT under_replicated AS "underReplicated", last_copies AS "lastCopies", misplaced, corrupt,
            missing, missing_unreplicated AS "missingUnreplicated",
            doomed_replicas AS "doomedReplicas"
       FROM block_manager`,
  );
  return counts!;
}

export async function countAilingBlocks(sql: Sql): Promise<void> {
  const [row] = await sql.query<Omit<BlockCounts, 'doomedReplicas'>>(
    `SELECT count(*) FILTER (WHERE ailment IN ('missing', 'under-replicated')) AS "underReplicated",
            count(*) FILTER (WHERE ailment = 'under-replicated' AND urgency = 1) AS "lastCopies",
            count(*) FILTER (WHERE ailment = 'misplaced') AS misplaced,
            count(*) FILTER (WHERE has_corrupt_replica) AS corrupt,
            count(*) FILTER (WHERE ailment = 'missing') AS missing,
            count(*) FILTER (WHERE ailment = 'missing' AND replication = 1) AS "missingUnreplicated"
       FROM ailing_blocks`,
  );
  const { underReplicated, lastCopies, misplaced, corrupt, missing, missingUnreplicated } = row!;
  await sql.query(
    `UPDATE block_manager SET under_replicated = $1, last_copies = $2, misplaced = $3, corrupt = $4,
                              missing = $5, missing_unreplicated = $6`,
    [underReplicated, lastCopies, misplaced, corrupt, missing, missingUnreplicated],
  );
}

export async function countDoomedReplicas(sql: Sql): Promise<void> {
  const [row] = await sql.query<{ count: number }>('SELECT count(*) FROM replicas WHERE doomed');
  await sql.query('UPDATE block_manager SET doomed_replicas = $1 WHERE doomed_replicas <> $1', [
    row!.count,
  ]);
}

/** By storage number. It reads the whole table. */
export async function countReplicas(sql: Sql): Promise<Map<number, number>> {
  const rows = await sql.query<{ storage: number; count: number }>(
    'SELECT storage, count(*) FROM replicas WHERE NOT doomed GROUP BY storage',
  );
  return new Map(rows.map(({ storage, count }) => [storage, count]));
}
