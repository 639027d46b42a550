/** What a restore does besides loading rows. */
import pg from 'pg';
import type { Sql, Transaction } from './database.js';
import { MAX_INODE_ID } from './rows.js';
import { readTables } from './table-copies.js';

/** How far a cluster had come. Block ids are text, because a number would lose their high bits. */
export interface Counters {
  readonly clusterId: string;
  readonly nextInodeId: number;
  readonly nextBlockId: string;
  readonly highestEpoch: number;
}

/** What a cluster is taken to have used after its backup, at the most. */
const SKIPPED = { inodeIds: 2 ** 35, inodeIdsPerSecond: 2 ** 12, epochs: 2 ** 16 };

/** Undefined if the tables that have them are missing or empty. */
export async function readCounters(sql: Sql): Promise<Counters | undefined> {
  const names = (await readTables(sql)).map(({ name }) => name);
  if (!names.includes('cluster') || !names.includes('namenodes')) return undefined;
  const [counters] = await sql.query<Counters>(
    `SELECT cluster_id AS "clusterId", next_inode_id AS "nextInodeId",
            next_block_id::text AS "nextBlockId",
            (SELECT coalesce(max(epoch), 0) FROM namenodes) AS "highestEpoch"
       FROM cluster`,
  );
  return counters;
}

/** The sessions of Banyan's processes, other than this one and the probes, of which it has its own. */
export async function countOtherSessions(sql: Sql): Promise<number> {
  await sql.query('SELECT pg_stat_clear_snapshot()');
  const [row] = await sql.query<{ count: number }>(
    `SELECT count(*) FROM pg_stat_activity
      WHERE datname = current_database() AND pid <> pg_backend_pid()
        AND split_part(application_name, ' ', 1) = 'banyan'`,
  );
  return row!.count;
}

export function renameSchema(sql: Transaction, name: string): Promise<void> {
  return sql.script(`ALTER SCHEMA banyan RENAME TO ${pg.escapeIdentifier(name)}`);
}

/** Lets each column that numbers its rows go on after those that have been loaded. */
export async function resumeSequences(sql: Transaction): Promise<void> {
  const numbered = await sql.query<{ table: string; column: string }>(
    `SELECT table_name AS "table", column_name AS "column" FROM information_schema.columns
      WHERE table_schema = 'banyan' AND is_identity = 'YES'`,
  );
  for (const { table, column } of numbered) {
    const name = `banyan.${pg.escapeIdentifier(table)}`;
    const sequence = `pg_get_serial_sequence(${pg.escapeLiteral(name)}, ${pg.escapeLiteral(column)})`;
    await sql.script(
      `SELECT setval(${sequence}, max(${pg.escapeIdentifier(column)})) FROM ${name}`,
    );
  }
}

/**
 * Moves the counters past all that may have been issued since the backup. Block ids keep ahead of the
 * clock by themselves. The new epoch fences the old NameNodes, and makes their logs unacceptable:
 * replaying one without the transactions that came between its records would damage the tree.
 */
export async function leaveThePastBehind(
  sql: Transaction,
  takenAt: number,
  replaced: Counters | undefined,
): Promise<void> {
  const ageSeconds = Math.max(0, Math.ceil((Date.now() - takenAt) / 1000));
  await sql.query(
    `UPDATE cluster
        SET next_inode_id = greatest($1, next_inode_id + least($2, ($3 - next_inode_id) / 2)),
            next_block_id = greatest($4, next_block_id)`,
    [
      replaced?.nextInodeId ?? 0,
      SKIPPED.inodeIds + ageSeconds * SKIPPED.inodeIdsPerSecond,
      MAX_INODE_ID,
      replaced?.nextBlockId ?? 0,
    ],
  );
  await sql.query('UPDATE namenodes SET epoch = greatest(epoch + $1, $2 + 1)', [
    SKIPPED.epochs,
    replaced?.highestEpoch ?? 0,
  ]);
  await sql.query('UPDATE namenodes SET log_epoch = epoch, stopped_cleanly = true');
  // A storage that has been forgotten lives on in the locations of blocks.
  await sql.query(
    `SELECT setval(pg_get_serial_sequence('banyan.storages', 'number'), max(number))
       FROM (SELECT number FROM storages UNION ALL SELECT number FROM forgotten_storages) AS used`,
  );
}
