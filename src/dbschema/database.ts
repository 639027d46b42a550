import { finished } from 'node:stream/promises';
import pg from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import { describeError, errorCode } from '../logging/errors.js';
import type { Logger } from '../logging/logger.js';
import { copyOut } from './copy-out.js';
import { SCRAM_ONLY, ScramOnlyClient } from './scram-only-client.js';

/** Something that runs statements: the pool, or one transaction. `bigint` columns read as numbers. */
export interface Sql {
  /** The statement is prepared once per connection, so its text must be a constant. */
  query<Row>(text: string, values?: readonly unknown[]): Promise<Row[]>;
}

export interface Transaction extends Sql {
  /** Runs several statements that have no parameters. */
  script(text: string): Promise<void>;
  /** Runs a `COPY … FROM STDIN` with `data` as its input. */
  copy(text: string, data: Uint8Array): Promise<void>;
  /** Runs a `COPY … TO STDOUT`. No other statement may be under way until its output has ended. */
  copyOut(text: string): AsyncIterable<Buffer>;
}

/** The database could not be reached or could not work just now. A write's outcome is unknown. */
export class DatabaseUnavailableError extends Error {
  constructor(cause: unknown) {
    super(`The database is unavailable: ${describeError(cause)}`, { cause });
  }
}

/**
 * SQLSTATEs, or their classes, that say nothing against the statement: connection trouble, a
 * read-only standby, a timed-out or conflicting transaction, a refused password, lack of resources, a lock timeout,
 * a shutdown and an I/O error.
 */
const PASSING_STATES = ['08', '25006', '25P03', '28', '40', '53', '55P03', '57', '58'];

export interface DatabaseOptions {
  readonly connections?: number;
  /** For connecting, and for each statement. */
  readonly timeoutMs?: number;
  readonly tenant?: Tenant;
}

/**
 * A process that may use the database only while it has a lease. Its sessions bear its name before
 * the lease is checked, so a successor that ends them has also stopped whatever passed the check.
 */
export interface Tenant {
  readonly sessionName: string;
  readonly isHeld: boolean;
}

const MAX_CONNECTIONS = 8;
const CONNECT_TIMEOUT_MS = 10_000;
const QUERY_TIMEOUT_MS = 120_000;

/**
 * Every statement goes through an index. Tables grow faster than their statistics, and a plan
 * prepared for an empty table would otherwise scan a full one. The timeouts make the server let go
 * of the locks of a client that has vanished.
 */
const SESSION_SETUP = `
  SET search_path = banyan;
  SET enable_seqscan = off;
  SET enable_hashjoin = off;
  SET enable_mergejoin = off;
  SET enable_bitmapscan = off;
  SET jit = off;
  SET tcp_keepalives_idle = 10;
  SET tcp_keepalives_interval = 5;
  SET tcp_keepalives_count = 4;
  SET idle_in_transaction_session_timeout = '60s';
  SELECT set_config('synchronous_commit', 'on', false)
   WHERE current_setting('synchronous_commit') = 'off'`;

const statementNames = new Map<string, string>();

function statementName(text: string): string {
  let name = statementNames.get(text);
  if (name === undefined) {
    name = `banyan_${statementNames.size}`;
    statementNames.set(text, name);
  }
  return name;
}

async function classified<T>(work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (error) {
    const state = error instanceof pg.DatabaseError ? errorCode(error) : undefined;
    if (state && !PASSING_STATES.some((passing) => state.startsWith(passing))) throw error;
    throw new DatabaseUnavailableError(error);
  }
}

function statementsOn(client: pg.PoolClient): Transaction {
  let last: Promise<unknown> = Promise.resolve();
  /** A connection runs one statement at a time, and after a failure no more. */
  function inTurn<T>(run: () => Promise<T>): Promise<T> {
    const result = last.then(() => classified(run()));
    last = result;
    return result;
  }
  return {
    async query<Row>(text: string, values: readonly unknown[] = []) {
      const statement = { name: statementName(text), text, values: [...values] };
      return (await inTurn(() => client.query(statement))).rows as Row[];
    },
    async script(text) {
      await inTurn(() => client.query(text));
    },
    async copy(text, data) {
      await inTurn(() => finished(client.query(copyFrom(text)).end(data)));
    },
    copyOut: (text) => copyOut(client, text),
  };
}

/** A pool of connections to PostgreSQL. Failures that may pass are `DatabaseUnavailableError`s. */
export class Database implements Sql {
  private readonly pool: pg.Pool;
  private readonly prepared = new WeakSet<pg.PoolClient>();

  constructor(
    url: string,
    logger: Logger,
    private readonly options: DatabaseOptions = {},
  ) {
    const types = new pg.TypeOverrides();
    types.setTypeParser(pg.types.builtins.INT8, Number);
    this.pool = new pg.Pool({
      connectionString: url,
      Client: url.split(/[?&]/).includes(SCRAM_ONLY) ? ScramOnlyClient : pg.Client,
      application_name: 'banyan',
      max: options.connections ?? MAX_CONNECTIONS,
      idleTimeoutMillis: 60_000,
      connectionTimeoutMillis: options.timeoutMs ?? CONNECT_TIMEOUT_MS,
      query_timeout: options.timeoutMs ?? QUERY_TIMEOUT_MS,
      keepAlive: true,
      types,
    });
    this.pool.on('error', (error) => {
      logger.warn(`Lost an idle database connection: ${describeError(error)}`);
    });
  }

  query<Row>(text: string, values?: readonly unknown[]): Promise<Row[]> {
    return this.withConnection((sql) => sql.query<Row>(text, values));
  }

  /** Commits if `work` returns, and rolls back if it throws. */
  transaction<T>(work: (sql: Transaction) => Promise<T>): Promise<T> {
    return this.within('BEGIN ISOLATION LEVEL READ COMMITTED', work);
  }

  /** Lets `work` read the database as it is at one instant. */
  snapshot<T>(work: (sql: Transaction) => Promise<T>): Promise<T> {
    return this.within('BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY', work);
  }

  close(): Promise<void> {
    return this.pool.end();
  }

  private within<T>(begin: string, work: (sql: Transaction) => Promise<T>): Promise<T> {
    return this.withConnection(async (sql) => {
      await sql.script(begin);
      const result = await work(sql);
      await sql.script('COMMIT');
      return result;
    });
  }

  private async withConnection<T>(work: (sql: Transaction) => Promise<T>): Promise<T> {
    const { tenant } = this.options;
    const checkLease = () => {
      if (tenant?.isHeld === false) throw new DatabaseUnavailableError('the lease has lapsed');
    };
    checkLease();
    const client = await classified(this.pool.connect());
    const sql = statementsOn(client);
    try {
      if (!this.prepared.has(client)) {
        // A connection that breaks while in use also fails its next statement, which reports it.
        client.on('error', () => undefined);
        await sql.script(SESSION_SETUP);
        if (tenant) {
          await sql.query(`SELECT set_config('application_name', $1, false)`, [tenant.sessionName]);
        }
        this.prepared.add(client);
      }
      checkLease();
      const result = await work(sql);
      client.release();
      return result;
    } catch (error) {
      // Closing the connection rolls back, whatever state the failure left it in.
      client.release(true);
      throw error;
    }
  }
}
