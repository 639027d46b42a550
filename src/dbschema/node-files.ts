/** The operator's host and topology files, kept so that a restart cannot put a bad one in force. */
import type { Sql } from './database.js';

/** Each file's text, by its path. */
export type FileTexts = Readonly<Partial<Record<string, string>>>;

export async function readNodeFiles(sql: Sql): Promise<FileTexts> {
  const [row] = await sql.query<{ node_files: FileTexts | null }>(
    'SELECT node_files FROM block_manager',
  );
  return row!.node_files ?? {};
}

export async function writeNodeFiles(sql: Sql, texts: FileTexts): Promise<void> {
  await sql.query('UPDATE block_manager SET node_files = $1', [JSON.stringify(texts)]);
}
