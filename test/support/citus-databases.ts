/** Databases for tests on a Citus that runs already. Each has to be made on every server. */
import { randomBytes } from 'node:crypto';
import pg from 'pg';
import { startDatabaseLink } from './database-link.js';
import { query } from './query.js';

function changed(url: string, parts: Partial<URL>) {
  return Object.assign(new URL(url), parts).href;
}

/** Makes one cluster of databases that have the extension. */
export async function joinWorkers(coordinatorUrl: string, workerUrls: readonly string[]) {
  const { host, port, user, password } = new pg.Client(coordinatorUrl);
  if (password) {
    const login = `password='${password.replace(/['\\]/g, '\\$&')}'`;
    for (const url of [coordinatorUrl, ...workerUrls]) {
      await query(url, 'INSERT INTO pg_dist_authinfo VALUES (0, $1, $2)', [user, login]);
    }
  }
  await query(coordinatorUrl, 'SELECT citus_set_coordinator_host($1, $2)', [host, port]);
  for (const worker of workerUrls.map((url) => new pg.Client(url))) {
    await query(coordinatorUrl, 'SELECT citus_add_node($1, $2)', [worker.host, worker.port]);
  }
}

/** Adding a worker rewrites its roles, which two test files cannot do at once. */
async function inTurn(url: string, work: () => Promise<void>) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    await client.query('SELECT pg_advisory_lock(0)');
    await work();
  } finally {
    await client.end();
  }
}

/** Like `startPostgres`. `url` is a superuser's, to a database whose coordinator knows its workers. */
export async function useCitus(url: string) {
  const workers = await query(
    url,
    'SELECT nodename, nodeport FROM pg_dist_node WHERE groupid > 0 ORDER BY nodeid',
  );
  if (workers.length < 2) throw new Error('The Citus for the tests needs two workers or more');
  const servers = [
    url,
    ...workers.map(({ nodename, nodeport }) => changed(url, { host: `${nodename}:${nodeport}` })),
  ];
  const urlsOf = (name: string) => servers.map((server) => changed(server, { pathname: name }));
  const everywhere = (text: string) => Promise.all(servers.map((server) => query(server, text)));
  // The servers are not ours to stop, so an outage is that of the way to them.
  const link = await startDatabaseLink(url);
  const prefix = `banyan_test_${randomBytes(4).toString('hex')}`;
  const names: string[] = [];

  async function create(template = 'template0') {
    const name = `${prefix}_${names.length}`;
    names.push(name);
    await everywhere(`CREATE DATABASE ${name} TEMPLATE ${template}`);
    return name;
  }

  /** Citus keeps sessions of its own in a database, and a copy can be made only without any. */
  async function shut(name: string) {
    await everywhere(`ALTER DATABASE ${name} ALLOW_CONNECTIONS false`);
    await everywhere(
      `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '${name}'`,
    );
  }

  async function drop(name: string) {
    for (const server of urlsOf(name)) {
      const prepared = await query(
        changed(server, { pathname: new URL(url).pathname }),
        'SELECT gid FROM pg_prepared_xacts WHERE database = $1',
        [name],
      );
      for (const { gid } of prepared) {
        await query(server, `ROLLBACK PREPARED ${pg.escapeLiteral(gid)}`);
      }
    }
    await everywhere(`DROP DATABASE IF EXISTS ${name} WITH (FORCE)`);
  }

  const template = await create();
  await Promise.all(urlsOf(template).map((each) => query(each, 'CREATE EXTENSION citus')));
  const [coordinatorUrl, ...workerUrls] = urlsOf(template);
  await inTurn(url, () => joinWorkers(coordinatorUrl, workerUrls));
  await shut(template);

  return {
    createDatabase: async () => changed(link.url, { pathname: await create(template) }),

    async backUp(databaseUrl: string) {
      const { database } = new pg.Client(databaseUrl);
      await shut(database);
      const copy = await create(database);
      await everywhere(`ALTER DATABASE ${database} ALLOW_CONNECTIONS true`);
      return async () => {
        await drop(database);
        await everywhere(`ALTER DATABASE ${copy} RENAME TO ${database}`);
      };
    },

    start: () => link.reopen(),
    stop: () => Promise.resolve(link.close()),

    async close() {
      link.close();
      for (const name of names) await drop(name);
    },
  };
}
