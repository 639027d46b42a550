/** The loss of committed transactions, as when a standby that lagged is promoted. */
import { describeError } from '../logging/errors.js';
import type { Logger } from '../logging/logger.js';
import type { Sql } from './database.js';

export class SetbackError extends Error {
  constructor(readonly evidence: string) {
    super(`The database has gone backwards: ${evidence}`);
  }
}

/**
 * If `error` is a setback, stops the NameNodes that have seen no sign of it, and every later start.
 * Otherwise one of them would take over, and serve the older state as if nothing had happened.
 */
export async function warnOfSetback(sql: Sql, error: unknown, logger: Logger): Promise<void> {
  if (!(error instanceof SetbackError)) return;
  try {
    await sql.query('UPDATE cluster SET setback = coalesce(setback, $1)', [error.evidence]);
  } catch (cause) {
    logger.error(`Cannot stop the other NameNodes. ${describeError(cause)}`);
  }
}

export async function readSetback(sql: Sql): Promise<SetbackError | undefined> {
  const [row] = await sql.query<{ setback: string | null }>('SELECT setback FROM cluster');
  return row?.setback ? new SetbackError(row.setback) : undefined;
}

export async function clearSetback(sql: Sql): Promise<void> {
  await sql.query('UPDATE cluster SET setback = NULL WHERE setback IS NOT NULL');
}
