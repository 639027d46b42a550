import { readClusterIdentity, type ClusterIdentity } from './cluster.js';
import type { Sql } from './database.js';

/** The cluster that a database holds, if any. Unlike `prepareDatabase`, it changes nothing. */
export async function findCluster(sql: Sql): Promise<ClusterIdentity | undefined> {
  const tables = await sql.query(
    `SELECT FROM pg_tables WHERE schemaname = 'banyan' AND tablename = 'cluster'`,
  );
  return tables.length === 0 ? undefined : readClusterIdentity(sql);
}

/** The NameNodes that are running, or that stopped with changes left in their edit logs. */
export async function findUnstoppedNameNodes(sql: Sql): Promise<string[]> {
  const rows = await sql.query<{ id: string }>(
    'SELECT id FROM namenodes WHERE NOT stopped_cleanly ORDER BY id',
  );
  return rows.map(({ id }) => id);
}
