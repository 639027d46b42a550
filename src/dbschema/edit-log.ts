/** Edit logs in the database. A row holds the records of one append, and has the position of the last. */
import type { Sql } from './database.js';
import type { Incarnation } from './namenodes.js';

export interface LogRow {
  readonly position: number;
  readonly records: Buffer;
}

/** Waits for an append of an earlier epoch that is under way, and rules out any more. */
export async function fenceLog(sql: Sql, { namenode, epoch }: Incarnation): Promise<void> {
  await sql.query(
    `INSERT INTO edit_logs (namenode, epoch) VALUES ($1, $2)
         ON CONFLICT (namenode) DO UPDATE SET epoch = greatest(edit_logs.epoch, $2)`,
    [namenode, epoch],
  );
}

/**
 * Adds the row if the log has this epoch and a row at `previous`, and returns what it found of both.
 * A repeat adds nothing, but its lock is a write, so that it too waits for the standbys.
 */
export async function appendLogRow(
  sql: Sql,
  { namenode, epoch }: Incarnation,
  previous: number,
  { position, records }: LogRow,
): Promise<{ epoch: number; hasPrevious: boolean }> {
  const [found] = await sql.query<{ epoch: number; hasPrevious: boolean }>(
    `WITH found AS (
       SELECT epoch,
              EXISTS (SELECT FROM edit_log WHERE namenode = $1 AND position = $3) AS "hasPrevious"
         FROM edit_logs WHERE namenode = $1 FOR SHARE
     ), added AS (
       INSERT INTO edit_log (namenode, position, records)
       SELECT $1, $4, $5 FROM found WHERE epoch = $2 AND "hasPrevious" ON CONFLICT DO NOTHING
     )
     SELECT * FROM found`,
    [namenode, epoch, previous, position, records],
  );
  return found ?? { epoch: 0, hasPrevious: false };
}

/** Makes this the only row, unless the log has another epoch. It needs a transaction. */
export async function restartLog(sql: Sql, run: Incarnation, row: LogRow): Promise<boolean> {
  const logs = await sql.query(
    'SELECT FROM edit_logs WHERE namenode = $1 AND epoch = $2 FOR SHARE',
    [run.namenode, run.epoch],
  );
  if (logs.length === 0) return false;
  await sql.query('DELETE FROM edit_log WHERE namenode = $1', [run.namenode]);
  await sql.query('INSERT INTO edit_log (namenode, position, records) VALUES ($1, $2, $3)', [
    run.namenode,
    row.position,
    row.records,
  ]);
  return true;
}

export function readLogRows(
  sql: Sql,
  namenode: string,
  after: number,
  limit: number,
): Promise<LogRow[]> {
  return sql.query<LogRow>(
    `SELECT position, records FROM edit_log
      WHERE namenode = $1 AND position > $2 ORDER BY position LIMIT $3`,
    [namenode, after, limit],
  );
}

export async function readLastLogRow(sql: Sql, namenode: string): Promise<LogRow | undefined> {
  const [row] = await sql.query<LogRow>(
    'SELECT position, records FROM edit_log WHERE namenode = $1 ORDER BY position DESC LIMIT 1',
    [namenode],
  );
  return row;
}

/** Deletes the rows in a range of positions, but none that this database has not had flushed. */
export async function trimLog(
  sql: Sql,
  namenode: string,
  from: number,
  before: number,
): Promise<void> {
  await sql.query(
    `DELETE FROM edit_log
      WHERE namenode = $1 AND position >= $2
        AND position < least($3, (SELECT flushed_position FROM namenodes WHERE id = $1))`,
    [namenode, from, before],
  );
}

/** Files the rows under a name that no NameNode can have. */
export async function setLogAside(sql: Sql, namenode: string): Promise<void> {
  await sql.query(
    `UPDATE edit_log SET namenode = namenode || ' set aside at ' || now() WHERE namenode = $1`,
    [namenode],
  );
}
