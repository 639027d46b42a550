/** Each NameNode's epoch, which fences its predecessors, and how far its log has been flushed. */
import type { Sql } from './database.js';

export type LogStoreKind = 'files' | 'database';

export interface LogState {
  readonly epoch: number;
  readonly logEpoch: number;
  /** Where the records of `logEpoch` are. */
  readonly logStore: LogStoreKind;
  readonly flushedPosition: number;
  readonly stoppedCleanly: boolean;
}

/** One run of one NameNode. */
export interface Incarnation {
  readonly namenode: string;
  readonly epoch: number;
}

const NEVER_STARTED: LogState = {
  epoch: 0,
  logEpoch: 0,
  logStore: 'files',
  flushedPosition: 0,
  stoppedCleanly: true,
};

const STATE = `epoch, log_epoch AS "logEpoch", log_store AS "logStore",
               flushed_position AS "flushedPosition", stopped_cleanly AS "stoppedCleanly"`;

export function deposed(run: Incarnation): Error {
  return new Error(`Another process has taken over as ${run.namenode} from epoch ${run.epoch}`);
}

export async function readLogState(sql: Sql, namenode: string): Promise<LogState> {
  const [state] = await sql.query<LogState>(`SELECT ${STATE} FROM namenodes WHERE id = $1`, [
    namenode,
  ]);
  return state ?? NEVER_STARTED;
}

/** Like `readLogState`, but nobody else can change the state until the transaction ends. */
export async function lockLogState(sql: Sql, namenode: string): Promise<LogState> {
  const [state] = await sql.query<LogState>(
    `SELECT ${STATE} FROM namenodes WHERE id = $1 FOR NO KEY UPDATE`,
    [namenode],
  );
  return state ?? NEVER_STARTED;
}

/** Fences every earlier run. It waits for a flush, or a transaction, that relies on their epoch. */
export async function takeNextEpoch(sql: Sql, namenode: string): Promise<LogState> {
  const [state] = await sql.query<LogState>(
    `INSERT INTO namenodes VALUES ($1, 1, 0, 0, true)
     ON CONFLICT (id) DO UPDATE SET epoch = namenodes.epoch + 1 RETURNING ${STATE}`,
    [namenode],
  );
  return state!;
}

export async function setFlushedPosition(sql: Sql, namenode: string, to: number): Promise<void> {
  await sql.query('UPDATE namenodes SET flushed_position = $2 WHERE id = $1', [namenode, to]);
}

/** Records that from now on the log may hold changes of this run. False if it has been fenced. */
export async function markLogOpen(
  sql: Sql,
  { namenode, epoch }: Incarnation,
  store: LogStoreKind,
): Promise<boolean> {
  const rows = await sql.query(
    `UPDATE namenodes SET log_epoch = epoch, log_store = $3, stopped_cleanly = false
      WHERE id = $1 AND epoch = $2 RETURNING id`,
    [namenode, epoch, store],
  );
  return rows.length > 0;
}

export async function markStoppedCleanly(sql: Sql, run: Incarnation, at: number): Promise<void> {
  await sql.query(
    `UPDATE namenodes SET stopped_cleanly = true
      WHERE id = $1 AND epoch = $2 AND flushed_position = $3`,
    [run.namenode, run.epoch, at],
  );
}
