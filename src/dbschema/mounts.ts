/** The mount table as the database has it, which is what counts. */
import type { Sql } from './database.js';

export interface StoredMount {
  readonly path: string;
  readonly namenode: string;
}

export interface StoredMounts {
  /** Zero, with no mounts, until the first NameNode has started. */
  readonly version: number;
  readonly mounts: readonly StoredMount[];
}

export async function readMounts(sql: Sql): Promise<StoredMounts> {
  const [stored] = await sql.query<StoredMounts>(
    `SELECT mount_version AS version,
            coalesce((SELECT json_agg(mounts ORDER BY path) FROM mounts), '[]') AS mounts
       FROM cluster`,
  );
  return stored!;
}

export async function readMountVersion(sql: Sql): Promise<number> {
  const [row] = await sql.query<{ version: number }>(
    'SELECT mount_version AS version FROM cluster',
  );
  return row!.version;
}

/**
 * Makes the table of this version by mounting `path`, or by unmounting it if there is no NameNode.
 * Returns false, changing nothing, unless the table has the version before. It needs a transaction.
 */
export async function writeMount(
  sql: Sql,
  version: number,
  path: string,
  namenode: string | undefined,
): Promise<boolean> {
  const raised = await sql.query(
    'UPDATE cluster SET mount_version = $1 WHERE mount_version = $1::bigint - 1 RETURNING true',
    [version],
  );
  if (raised.length === 0) return false;
  await sql.query('DELETE FROM mounts WHERE path = $1', [path]);
  if (namenode !== undefined) {
    await sql.query('INSERT INTO mounts (path, namenode) VALUES ($1, $2)', [path, namenode]);
  }
  return true;
}
