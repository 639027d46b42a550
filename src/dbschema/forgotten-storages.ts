import type { Database } from './database.js';

/** Deletes a storage, and with `withNode` its DataNode. Its replicas follow a few at a time. */
export function forgetStorage(
  database: Database,
  number: number,
  withNode: boolean,
): Promise<void> {
  return database.transaction(async (sql) => {
    const [row] = await sql.query<{ uuid: string }>(
      'DELETE FROM storages WHERE number = $1 RETURNING datanode_uuid AS uuid',
      [number],
    );
    await sql.query('INSERT INTO forgotten_storages VALUES ($1) ON CONFLICT DO NOTHING', [number]);
    if (!withNode) return;
    await sql.query(
      `DELETE FROM datanodes
        WHERE uuid = $1 AND NOT EXISTS (SELECT FROM storages WHERE datanode_uuid = uuid)`,
      [row?.uuid],
    );
  });
}

/** Returns false if there was nothing to do. */
export async function dropForgottenReplicas(database: Database, limit: number): Promise<boolean> {
  const [storage] = await database.query<{ number: number }>(
    'SELECT number FROM forgotten_storages LIMIT 1',
  );
  if (!storage) return false;
  const rows = await database.query<{ id: string }>(
    'SELECT block_id::text AS id FROM replicas WHERE storage = $1 LIMIT $2',
    [storage.number, limit],
  );
  await database.query('DELETE FROM replicas WHERE storage = $1 AND block_id = ANY($2::bigint[])', [
    storage.number,
    rows.map(({ id }) => id),
  ]);
  if (rows.length < limit)
    await database.query('DELETE FROM forgotten_storages WHERE number = $1', [storage.number]);
  return true;
}
