import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { PrivatePostgres } from '../../src/cli/postgres/private-postgres.js';
import type { Launched } from '../../src/cli/processes/launched.js';
import { useCitus } from './citus-databases.js';
import { query } from './query.js';

export { query };

const silent = { info() {}, warn() {}, error() {} };

/** Start one per test file, and a database per test. It is Citus if `BANYAN_TEST_CITUS` has a URL. */
export function startPostgres() {
  const { BANYAN_TEST_CITUS: url } = process.env;
  return url ? useCitus(url) : startPrivatePostgres();
}

/** A real PostgreSQL in a temporary directory. */
async function startPrivatePostgres() {
  const directory = await mkdtemp(join(tmpdir(), 'banyan-test-postgres-'));
  const server = await PrivatePostgres.prepare(directory, silent);
  let running: Launched | undefined;
  let databases = 0;

  /** Starts it again after `stop`, with the same URLs. */
  async function start() {
    running ??= await server.launch();
    await running.ready;
  }

  async function stop() {
    await running?.stop();
    running = undefined;
  }

  /** Returns the URL of a new, empty database. */
  async function createDatabase() {
    const name = `test_${++databases}`;
    await query(server.url(), `CREATE DATABASE ${name}`);
    return server.url(name);
  }

  /** Copies a database that nobody is using. Returns a function that puts the copy in its place. */
  async function backUp(url: string) {
    const { database } = new pg.Client(url);
    await query(server.url(), `CREATE DATABASE ${database}_copy TEMPLATE ${database}`);
    return async () => {
      await query(server.url(), `DROP DATABASE ${database} WITH (FORCE)`);
      await query(server.url(), `ALTER DATABASE ${database}_copy RENAME TO ${database}`);
    };
  }

  async function close() {
    await stop();
    await rm(directory, { recursive: true, force: true });
  }

  await start();
  return { createDatabase, backUp, start, stop, close };
}

export type TestPostgres = Awaited<ReturnType<typeof startPostgres>>;
