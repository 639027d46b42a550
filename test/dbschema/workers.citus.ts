/** What Citus does differently, on one whose workers the tests may hold up and kill. */
import { afterAll, describe, expect, it, onTestFinished } from 'vitest';
import { withCommitRule } from '../../src/dbschema/database-url.js';
import { Database, DatabaseUnavailableError } from '../../src/dbschema/database.js';
import { prepareDatabase } from '../../src/dbschema/migrate.js';
import { reapSome } from '../../src/dbschema/reaping.js';
import { NO_TIMED_FLUSH, useNameNodes } from '../namenode/test-namenode.js';
import { startPartitions } from '../namenode/test-partitions.js';
import { useCitus } from '../support/citus-databases.js';
import { startCitus } from '../support/citus-servers.js';
import { inParallel } from '../support/hdfs-calls.js';
import { query } from '../support/postgres.js';

const logger = { info() {}, warn() {}, error() {} };
const ROOT = { owner: 'hdfs', group: 'supergroup' };
const NAMES = Array.from({ length: 16 }, (_, index) => `d${index.toString(16)}`);

let citus;
afterAll(() => citus?.close());
const namenodes = useNameNodes(async () => {
  citus = await startCitus({ isLinked: true });
  return useCitus(citus.coordinator.url());
});

function open(url, options = {}) {
  const database = new Database(url, logger, options);
  onTestFinished(() => database.close());
  return database;
}

const onWorker = (worker, url, text) => query(worker.url(new URL(url).pathname.slice(1)), text);
const preparedOn = (worker) => worker.query('SELECT gid FROM pg_prepared_xacts');

/** Runs `fault` when a worker has prepared a transaction, and before the coordinator hears so. */
function afterPrepare(index: number, fault) {
  const link = citus.links[index];
  return new Promise<void>((resolve) => {
    link.intercept = async (request) => {
      if (!request.includes('PREPARE TRANSACTION')) return;
      link.intercept = () => undefined;
      await fault();
      resolve();
    };
  });
}

/** The coordinator commits, and the worker comes back with its part still prepared. */
async function killInCommit(index: number, alsoFails = () => undefined) {
  const worker = citus.workers[index];
  await afterPrepare(index, async () => {
    await worker.kill();
    alsoFails();
  });
  await worker.start();
}

/** A tombstone in every shard. */
const bury = (sql, first = 1) =>
  sql.query('INSERT INTO block_tombstones SELECT generate_series($1::bigint, $1 + 99)', [first]);
const countBuried = async (sql) =>
  (await sql.query('SELECT count(*) FROM block_tombstones'))[0].count;

/** Makes directories with a file each, whose rows lie on both workers. */
async function fill(hdfs, parent) {
  for (const name of NAMES) {
    await hdfs.call('mkdirs', { src: `${parent}/${name}`, createParent: true });
    await hdfs.call('create', { src: `${parent}/${name}/file` });
  }
}

async function expectFilled(hdfs, parent) {
  expect(await hdfs.names(parent)).toEqual(NAMES);
  for (const name of NAMES) expect(await hdfs.names(`${parent}/${name}`)).toEqual(['file']);
}

describe('the schema', () => {
  it('has its large tables distributed, with rows on both workers', async () => {
    const server = await namenodes.start();
    await fill(server.hdfs, '/top');
    await server.flushed();
    expect(
      await server.sql(
        'SELECT relname AS name FROM pg_dist_partition JOIN pg_class ON oid = logicalrelid ORDER BY 1',
      ),
    ).toEqual(
      ['block_tombstones', 'blocks', 'inodes', 'replicas', 'shard_probes'].map((name) => ({
        name,
      })),
    );
    const held = await server.sql(`
      SELECT sum(result::integer)::integer AS rows
        FROM run_command_on_placements('banyan.inodes', 'SELECT count(*) FROM %s') GROUP BY nodeport`);
    expect(held.map(({ rows }) => rows > 0)).toEqual([true, true]);
    expect(held[0].rows + held[1].rows).toBe(2 + 2 * NAMES.length);
  });

  it('is refused to a rule that the workers would not keep', async () => {
    const database = open(withCommitRule(await namenodes.createEmptyCluster(), 'standby'));
    await expect(prepareDatabase(database, ROOT)).rejects.toThrow(/standby/);
  });

  it('tells an ordinary user which grants it needs, and those are enough', async () => {
    const url = await namenodes.createEmptyCluster();
    const name = new URL(url).pathname.slice(1);
    await query(url, `DROP SCHEMA banyan CASCADE`);
    await query(url, `CREATE USER plain PASSWORD 'secret'`);
    const grant = `GRANT CREATE ON DATABASE ${name} TO plain`;
    await query(url, grant);
    for (const worker of citus.workers) await worker.query(grant);
    const login = `INSERT INTO pg_dist_authinfo VALUES (0, 'plain', 'password=secret')`;
    await query(url, login);
    for (const worker of citus.workers) await onWorker(worker, url, login);
    const database = open(url.replace(/\/\/.*@/, '//plain:secret@'));
    const refusal = await prepareDatabase(database, ROOT).catch(String);
    await query(url, /must first run: (.*)/.exec(refusal)[1]);
    await prepareDatabase(database, ROOT);
    await database.transaction(bury);
    expect(await database.snapshot(countBuried)).toBe(100);
  });
});

describe('a transaction', () => {
  it('on one worker and the coordinator commits in two phases', async () => {
    const url = await namenodes.createEmptyCluster();
    await open(url).transaction(async (sql) => {
      await sql.query('INSERT INTO block_tombstones VALUES (1)');
      await sql.query('INSERT INTO block_reviews (block_id) VALUES (1)');
    });
    expect(await query(url, 'SELECT FROM pg_dist_transaction')).toHaveLength(1);
  });

  it('is shown whole or not at all by a snapshot', async () => {
    const database = open(await namenodes.createEmptyCluster());
    const counts = new Set();
    let isOver = false;
    const reading = (async () => {
      while (!isOver) {
        await database.snapshot(async (sql) => {
          const [{ count }] = await sql.query('SELECT count(*) FROM block_reviews');
          expect(await countBuried(sql)).toBe(100 * count);
          counts.add(count);
        });
      }
    })();
    const writing = (async () => {
      for (let first = 0; counts.size < 30 && !isOver; first += 100) {
        await database.transaction(async (sql) => {
          await bury(sql, first);
          await sql.query('INSERT INTO block_reviews (block_id) VALUES (1)');
        });
      }
    })();
    await Promise.race([reading, writing]).finally(() => (isOver = true));
    await Promise.all([reading, writing]);
  });

  it('may be repeated if a worker gives up a COPY, and not if it refuses a row', async () => {
    const database = open(await namenodes.createEmptyCluster());
    const copy = () =>
      database.transaction((sql) =>
        sql.copy('COPY block_tombstones (block_id) FROM STDIN', Buffer.from('1\n')),
      );
    const cancel = `SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE wait_event = 'transactionid'`;
    const cancelWaiters = async () =>
      (await Promise.all(citus.workers.map((worker) => worker.query(cancel)))).flat();
    await database.transaction(async (sql) => {
      await bury(sql);
      const outcome = copy().catch((error) => error);
      await expect.poll(cancelWaiters).toHaveLength(1);
      expect(await outcome).toBeInstanceOf(DatabaseUnavailableError);
    });
    await expect(copy()).rejects.toThrow(/^duplicate key/);
  });

  it('that a killed worker still holds is no success, and stops snapshots and the reaper', async () => {
    const url = await namenodes.createEmptyCluster();
    const [writer, reader, reaper] = [open(url), open(url), open(url)];
    // These have ended what was prepared before, and know of no failure since.
    for (const database of [reader, reaper]) await database.transaction(() => Promise.resolve());
    const killed = killInCommit(0);
    const writing = writer.transaction(async (sql) => {
      await bury(sql);
      await sql.query(`INSERT INTO reap_queue VALUES (99, 'nn1')`);
    });
    await expect(writing).rejects.toThrow(DatabaseUnavailableError);
    await killed;
    expect(await preparedOn(citus.workers[0])).toHaveLength(1);

    await expect(reader.snapshot(countBuried)).rejects.toThrow('a worker has yet to show');
    await expect(reapSome(reaper, 'nn1')).rejects.toThrow('a worker has yet to show');
    expect(await reader.snapshot(countBuried)).toBe(100);
    expect(await reapSome(reaper, 'nn1')).toBe(true);
  });
});

describe.each([0, 1])('worker %i, killed during the commit', (index) => {
  async function start() {
    const settings = { ...NO_TIMED_FLUSH };
    const cluster = await startPartitions(namenodes, { '/a': 'nn2', '/b': 'nn3' }, { settings });
    for (const src of ['/a', '/b']) await cluster.hdfs.call('mkdirs', { src });
    await cluster.flush();
    return cluster;
  }

  it('of a flush hides nothing from a NameNode that has next to no cache', async () => {
    const server = await namenodes.start({ settings: NO_TIMED_FLUSH, cacheBytes: 2 ** 18 });
    const killed = killInCommit(index);
    await fill(server.hdfs, '/top');
    // These bring on the flush, and then push its rows out of the cache.
    await inParallel(5000, 16, (each) => server.hdfs.call('create', { src: `/other/${each}` }));
    await killed;
    expect(server.namenode.stats().cachedRows).toBeLessThan(5000);
    await expectFilled(server.hdfs, '/top');
    expect(await preparedOn(citus.workers[index])).toEqual([]);
  });

  it('of a flush whose NameNode dies hides nothing from the next', async () => {
    const server = await namenodes.start({ settings: NO_TIMED_FLUSH });
    await fill(server.hdfs, '/top');
    const { namenode } = server;
    const killed = killInCommit(index, () => namenode.halt(new Error('crashed by the test')));
    await server.stop();
    await killed;
    expect(await preparedOn(citus.workers[index])).toHaveLength(1);
    await server.start();
    await expectFilled(server.hdfs, '/top');
  });

  it('of a transaction across partitions has it take effect once, and show at once', async () => {
    const cluster = await start();
    const { hdfs } = cluster;
    await fill(hdfs, '/a/top');
    await cluster.flush();
    const killed = killInCommit(index);
    expect(await hdfs.call('rename', { src: '/a', dst: '/b/moved' })).toEqual({ result: true });
    await killed;
    expect(await hdfs.stat('/a')).toBeUndefined();
    await expectFilled(hdfs, '/b/moved/top');
    await cluster.expectSound();
  });
});
