/** Reads and expires the retry cache's rows. `FlushBatch` writes them. */
import type { Sql } from './database.js';

/** The packs that may hold a call's reply, whichever NameNode saved them. */
export async function readReplyPacks(sql: Sql, clientId: string, call: number): Promise<Buffer[]> {
  const rows = await sql.query<{ replies: Buffer }>(
    'SELECT replies FROM saved_replies WHERE client_id = $1 AND $2 BETWEEN first_call AND last_call',
    [clientId, call],
  );
  return rows.map((row) => row.replies);
}

export interface LastCall {
  readonly clientId: string;
  readonly callId: number;
}

/** The highest call with a saved reply, for up to `limit` clients, the most recent first. */
export function readLastCalls(sql: Sql, limit: number): Promise<LastCall[]> {
  return sql.query<LastCall>(
    `SELECT replace(client_id::text, '-', '') AS "clientId", max(last_call) AS "callId"
       FROM saved_replies GROUP BY client_id ORDER BY max(created_at) DESC LIMIT $1`,
    [limit],
  );
}

/** The highest call of one client that has a saved reply. */
export async function readLastCallOf(sql: Sql, clientId: string): Promise<number | null> {
  const [row] = await sql.query<{ call: number | null }>(
    'SELECT max(last_call) AS call FROM saved_replies WHERE client_id = $1',
    [clientId],
  );
  return row!.call;
}

/** Takes those of NameNodes with no mounts too, which may never come back. */
export async function expireReplies(sql: Sql, namenode: string, ageMs: number): Promise<void> {
  const others = await sql.query<{ namenode: string }>(
    'SELECT DISTINCT namenode FROM mounts WHERE namenode <> $1',
    [namenode],
  );
  await sql.query(
    `DELETE FROM saved_replies
      WHERE created_at < now() - $2 * interval '1 millisecond' AND namenode <> ALL($1)`,
    [others.map((row) => row.namenode), ageMs],
  );
}
