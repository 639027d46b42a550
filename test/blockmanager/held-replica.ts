import pg from 'pg';
import { expect, onTestFinished } from 'vitest';
import { eventually } from '../support/block-layer.js';

/** Makes the insertion of this block's replica wait, behind one that `release` rolls back. */
export async function holdUp({ database, databaseUrl }, blockId: number) {
  const rival = new pg.Client(databaseUrl);
  await rival.connect();
  const release = () => rival.end();
  onTestFinished(release);
  await rival.query(`
    BEGIN;
    INSERT INTO banyan.replicas (storage, block_id, stamp, length, finalized)
      SELECT storage, ${blockId}, 0, 0, false FROM generate_series(1, 100) AS storage`);
  const [{ locks }] = await database.query(
    `SELECT coalesce(to_regclass('citus_locks'), 'pg_locks')::text AS locks`,
  );
  const waiters = () =>
    database.query(`SELECT FROM ${locks} WHERE locktype = 'transactionid' AND NOT granted`);
  return {
    release,
    reached: (times = 1) => eventually(async () => expect(await waiters()).toHaveLength(times)),
  };
}
