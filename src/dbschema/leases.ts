/** Who has files open, as far as the database knows. */
import type { Sql } from './database.js';
import { fromStoredText, toStoredText } from './stored-text.js';

export async function readLeaseHolders(
  sql: Sql,
  after: string | undefined,
  limit: number,
): Promise<string[]> {
  const rows = await sql.query<{ holder: string }>(
    `SELECT DISTINCT lease_holder AS holder FROM inodes
      WHERE lease_holder >= $1 AND lease_holder IS DISTINCT FROM $2 ORDER BY lease_holder LIMIT $3`,
    [toStoredText(after ?? ''), after === undefined ? null : toStoredText(after), limit],
  );
  return rows.map(({ holder }) => fromStoredText(holder));
}

export async function readFilesOfHolder(
  sql: Sql,
  holder: string,
  afterId: number,
  limit: number,
): Promise<number[]> {
  const rows = await sql.query<{ id: number }>(
    'SELECT id FROM inodes WHERE lease_holder = $1 AND id > $2 ORDER BY lease_holder, id LIMIT $3',
    [toStoredText(holder), afterId, limit],
  );
  return rows.map(({ id }) => id);
}
