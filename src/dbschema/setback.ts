/** The loss of committed transactions, as when a standby that lagged is promoted. */
import type { Sql } from './database.js';

export class SetbackError extends Error {
  constructor(readonly evidence: string) {
    super(`The database has gone backwards: ${evidence}`);
  }
}

/** Stops the NameNodes that have seen no sign of it themselves, and every later start. */
export async function recordSetback(sql: Sql, { evidence }: SetbackError): Promise<void> {
  await sql.query('UPDATE cluster SET setback = coalesce(setback, $1)', [evidence]);
}

export async function readSetback(sql: Sql): Promise<SetbackError | undefined> {
  const [row] = await sql.query<{ setback: string | null }>('SELECT setback FROM cluster');
  return row?.setback ? new SetbackError(row.setback) : undefined;
}

export async function clearSetback(sql: Sql): Promise<void> {
  await sql.query('UPDATE cluster SET setback = NULL WHERE setback IS NOT NULL');
}
