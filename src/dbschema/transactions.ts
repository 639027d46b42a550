/**
 * What decides a transaction across partitions. It holds a lock on its id from start to end, and
 * whoever abandons it takes the same lock: so that either waits for its outcome, or rules it out.
 */
import type { Database, Transaction } from './database.js';
import type { Incarnation } from './namenodes.js';

/** NameNodes stay frozen for this long at most on account of a coordinator that has gone quiet. */
const QUIET_COORDINATOR_TIMEOUT = `SET LOCAL idle_in_transaction_session_timeout = '3s'`;

const LOCK = 'SELECT pg_advisory_xact_lock($1)';

/**
 * Returns why the transaction must not go on, if there is a reason. Otherwise none of the
 * participants can thaw by itself, or be started anew, until it ends.
 */
export async function enterTransaction(
  sql: Transaction,
  id: number,
  participants: readonly Incarnation[],
): Promise<string | undefined> {
  await sql.script(QUIET_COORDINATOR_TIMEOUT);
  await sql.query(LOCK, [id]);
  const [state] = await sql.query<{ isAbandoned: boolean; present: string[] }>(
    `SELECT EXISTS (SELECT FROM abandoned_transactions WHERE id = $1) AS "isAbandoned",
            ARRAY (SELECT id FROM namenodes
                    WHERE (id, epoch) IN (SELECT * FROM unnest($2::text[], $3::integer[]))
                      FOR KEY SHARE) AS present`,
    [id, participants.map((run) => run.namenode), participants.map((run) => run.epoch)],
  );
  if (state!.isAbandoned) return 'A NameNode has stopped waiting for the transaction';
  const gone = participants.find(({ namenode }) => !state!.present.includes(namenode));
  return gone && `${gone.namenode} has been started anew during the transaction`;
}

/** Once this has resolved, the transaction has either committed or never will. */
export function abandonTransaction(database: Database, id: number): Promise<void> {
  return database.transaction(async (sql) => {
    await sql.query(LOCK, [id]);
    await sql.query('INSERT INTO abandoned_transactions (id) VALUES ($1) ON CONFLICT DO NOTHING', [
      id,
    ]);
  });
}
