/** Spreads the large tables over the workers of Citus. All others stay on its coordinator. */
import type { Sql, Transaction } from './session.js';

/** Each with the column that picks a row's shard. Equal values lie on the same worker. */
const LARGE_TABLES = {
  inodes: 'parent_id',
  blocks: 'file_id',
  replicas: 'block_id',
  block_tombstones: 'block_id',
};

/** It has a row in every shard, so a statement on it runs on every worker that has any of ours. */
export const SHARD_PROBES = 'shard_probes';

/** The chance that so many keys miss a given shard is e^-40. */
const KEYS_TRIED_PER_SHARD = 40;

export interface Layout {
  readonly hasSchema: boolean;
  /** Without a schema, whether it is going to be. */
  readonly isDistributed: boolean;
}

export async function readLayout(sql: Sql): Promise<Layout> {
  const [layout] = await sql.query<Layout>(
    `SELECT count(*) > 0 AS "hasSchema",
            CASE WHEN count(*) > 0 THEN bool_or(tablename = '${SHARD_PROBES}')
                 ELSE EXISTS (SELECT FROM pg_extension WHERE extname = 'citus')
            END AS "isDistributed"
       FROM pg_tables WHERE schemaname = 'banyan'`,
  );
  return layout!;
}

/** Distributes the large tables that are not yet. It may be repeated. */
export async function distributeTables(sql: Transaction): Promise<void> {
  const [probes] = await sql.query(`SELECT WHERE to_regclass('${SHARD_PROBES}') IS NOT NULL`);
  if (!probes) {
    await sql.script(`
      CREATE TABLE ${SHARD_PROBES} (key bigint PRIMARY KEY);
      SELECT create_distributed_table('${SHARD_PROBES}', 'key', colocate_with => 'none')`);
  }
  await sql.query(
    `SELECT create_distributed_table(name, key, colocate_with => '${SHARD_PROBES}')
       FROM unnest($1::text[], $2::text[]) AS large (name, key)
      WHERE to_regclass(name) NOT IN (SELECT logicalrelid FROM pg_dist_partition)`,
    [Object.keys(LARGE_TABLES), Object.values(LARGE_TABLES)],
  );
  const keys = await sql.query<{ key: number }>(
    `SELECT min(key) AS key
       FROM generate_series(1, $1 * (SELECT count(*) FROM pg_dist_shard
                                      WHERE logicalrelid = '${SHARD_PROBES}'::regclass)) AS key
      GROUP BY get_shard_id_for_distribution_column('${SHARD_PROBES}', key)`,
    [KEYS_TRIED_PER_SHARD],
  );
  await sql.query(
    `INSERT INTO ${SHARD_PROBES} SELECT unnest($1::bigint[]) ON CONFLICT DO NOTHING`,
    [keys.map(({ key }) => key)],
  );
}
