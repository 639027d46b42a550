import pg from 'pg';
import { describeError } from '../logging/errors.js';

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

/** The function of PostgreSQL's that warns, in any language, of a commit that no standby has. */
const WAIT_FOR_STANDBY = 'SyncRepWaitForLSN';

/** Where Citus reports that it has lost a worker: as an internal error or, in a commit, a warning. */
const WORKER_TROUBLE = [
  'remote_commands.c',
  'remote_transaction.c',
  'placement_connection.c',
  'transaction_recovery.c',
];
/** Where it passes on a worker's error in a COPY, without the SQLSTATE. A bad row comes with a detail. */
const COPY_TROUBLE = 'ReportCopyError';
const INTERNAL_ERROR = 'XX000';

type Report = Partial<Record<'message' | 'routine' | 'file' | 'code', string | undefined>>;

const isAboutWorker = ({ file = '' }: Report) => WORKER_TROUBLE.includes(file);

/** The failure that a warning stands for, if its statement must not be taken to have succeeded. */
export function failureBehind(warning: Report): DatabaseUnavailableError | undefined {
  if (warning.routine === WAIT_FOR_STANDBY) {
    return new DatabaseUnavailableError("a commit's wait for a standby was cancelled");
  }
  return isAboutWorker(warning) ? new DatabaseUnavailableError(warning.message) : undefined;
}

function mayPass(error: pg.DatabaseError): boolean {
  const { code, routine, detail } = error;
  if (code === INTERNAL_ERROR) return isAboutWorker(error) || (routine === COPY_TROUBLE && !detail);
  return !code || PASSING_STATES.some((passing) => code.startsWith(passing));
}

/** Turns the driver's failures that may pass into `DatabaseUnavailableError`s. */
export async function classified<T>(work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (error) {
    if (error instanceof pg.DatabaseError && !mayPass(error)) throw error;
    throw new DatabaseUnavailableError(error);
  }
}
