import pg from 'pg';
import { describeError, errorCode } from '../logging/errors.js';

/** The database could not be reached or could not work just now. A write's outcome is unknown. */
export class DatabaseUnavailableError extends Error {
  constructor(cause: unknown) {
    super(`The database is unavailable: ${describeError(cause)}`, { cause });
  }
}

/**
 * SQLSTATEs, or their classes, that say nothing against the statement: connection trouble, a
 * read-only standby, a timed-out or conflicting transaction, a refused password, lack of resources,
 * a lock timeout, a shutdown and an I/O error.
 */
const PASSING_STATES = ['08', '25006', '25P03', '28', '40', '53', '55P03', '57', '58'];

/** Turns the driver's failures that may pass into `DatabaseUnavailableError`s. */
export async function classified<T>(work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (error) {
    const state = error instanceof pg.DatabaseError ? errorCode(error) : undefined;
    if (state && !PASSING_STATES.some((passing) => state.startsWith(passing))) throw error;
    throw new DatabaseUnavailableError(error);
  }
}
