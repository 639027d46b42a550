import { expect, onTestFinished } from 'vitest';
import { eventually } from '../support/block-layer.js';

/** Makes the insertion of this block's replica wait until `release` is called. */
export async function holdUp({ database }, blockId: number) {
  await database.transaction((sql) =>
    sql.script(`
      CREATE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql AS
        'BEGIN PERFORM pg_advisory_xact_lock(1); RETURN new; END';
      CREATE TRIGGER hold BEFORE INSERT ON replicas
        FOR EACH ROW WHEN (new.block_id = ${blockId}) EXECUTE FUNCTION hold()`),
  );
  let release;
  await new Promise<void>((locked) => {
    void database.transaction(async (sql) => {
      await sql.query('SELECT pg_advisory_xact_lock(1)');
      await new Promise((resolve) => {
        release = resolve;
        locked();
      });
    });
  });
  onTestFinished(release);
  const waiters = () => database.query('SELECT FROM pg_locks WHERE objid = 1 AND NOT granted');
  return {
    release,
    reached: (times = 1) => eventually(async () => expect(await waiters()).toHaveLength(times)),
  };
}
