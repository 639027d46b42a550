import { PassThrough, Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { framesOf, readBackup } from '../../src/backup/contents.js';
import { encodeFrames } from '../../src/backup/frames.js';
import { restoreDatabase } from '../../src/backup/restore-database.js';
import { takeBackup } from '../../src/backup/take-backup.js';
import { formatCluster, leaseBlockIds, leaseInodeIds } from '../../src/dbschema/cluster.js';
import { Database } from '../../src/dbschema/database.js';
import { migrate, SCHEMA_VERSION } from '../../src/dbschema/migrate.js';
import { query, startPostgres } from '../support/postgres.js';

const logger = { info() {}, warn() {}, error() {} };
const LEFT_OUT = ['edit_log', 'edit_logs', 'leases'];

const ROWS = String.raw`
  SET search_path = banyan;
  INSERT INTO namenodes VALUES ('nn1', 3, 3, 70, false);
  INSERT INTO mounts VALUES ('/', 'nn1');
  INSERT INTO inodes (parent_id, id, name, owner_name, group_name, is_directory, mode,
                      modified_at, accessed_at, length, space)
  VALUES (16385, 16386, E'tab\t line\n \\. \\N 木', '', 'g', false, 420, 1, 2, 3, 4);
  INSERT INTO blocks VALUES (16386, 9223372036854775806, 0, 3, 1001, 1001, 0, 0, '{1,2}');
  INSERT INTO block_tombstones (block_id) VALUES (5);
  INSERT INTO block_reviews (block_id) VALUES (5), (6);
  INSERT INTO saved_replies VALUES (gen_random_uuid(), 9, now(), 1, 2, 'nn1', '\x000aff');
  INSERT INTO datanodes VALUES ('dn1', '127.0.0.1', 'localhost', 1, 2, 3, 'live', DEFAULT, '/r', 0, 0);
  INSERT INTO storages (datanode_uuid, storage_id, type) VALUES ('dn1', 'DS-1', 'DISK');
  INSERT INTO forgotten_storages VALUES (2);
  UPDATE block_manager SET missing = 7`;

let postgres, source, backup;
beforeAll(async () => {
  postgres = await startPostgres();
  source = await newCluster();
  await query(source, `${ROWS}; INSERT INTO edit_log VALUES (71, 'nn1', 'unflushed')`);
  backup = await backUp(source);
});
afterAll(() => postgres?.close());

async function using(url, work) {
  const database = new Database(url, logger, { connections: 1 });
  return work(database).finally(() => database.close());
}

async function newCluster(version = SCHEMA_VERSION) {
  const url = await postgres.createDatabase();
  await using(url, (database) =>
    database.transaction(async (sql) => {
      await migrate(sql, version);
      await formatCluster(sql, { owner: 'root', group: 'root' });
    }),
  );
  return url;
}

function backUp(url) {
  const out = new PassThrough();
  return using(url, async (database) => {
    const [bytes] = await Promise.all([buffer(out), takeBackup(database, out)]);
    return bytes;
  });
}

const restore = (url, bytes, mayOverwrite = false) =>
  using(url, (database) => restoreDatabase(database, Readable.from([bytes]), { mayOverwrite }));

/** By table. */
async function rowsIn(url, schema = 'banyan') {
  const tables = await query(
    url,
    `SELECT tablename FROM pg_tables WHERE schemaname = $1 AND tablename <> 'shard_probes'`,
    [schema],
  );
  const rows = {};
  for (const { tablename } of tables) {
    rows[tablename] = await query(url, `SELECT * FROM ${schema}.${tablename} ORDER BY 1`);
  }
  return rows;
}

test('a backup has every table but the logs and the leases, each after those that it refers to', async () => {
  const names = Object.keys((await readBackup(Readable.from([backup]))).rows);
  expect([...names, ...LEFT_OUT].toSorted()).toEqual(Object.keys(await rowsIn(source)).toSorted());
  const references = await query(
    source,
    `SELECT (SELECT relname FROM pg_class WHERE oid = conrelid) AS child,
            (SELECT relname FROM pg_class WHERE oid = confrelid) AS parent
       FROM pg_constraint WHERE contype = 'f' AND connamespace = 'banyan'::regnamespace`,
  );
  expect(references).toContainEqual({ child: 'mounts', parent: 'namenodes' });
  for (const { child, parent } of references) {
    expect(names.slice(0, names.indexOf(child))).toContain(parent);
  }
});

test('a restore brings back every row, and moves the counters on', async () => {
  const url = await postgres.createDatabase();
  expect(await restore(url, backup)).toBeUndefined();
  const [before, after] = [await rowsIn(source), await rowsIn(url)];
  const { epoch } = after.namenodes[0];
  expect(after).toEqual({
    ...before,
    edit_log: [],
    cluster: [{ ...before.cluster[0], next_inode_id: expect.any(String) }],
    namenodes: [{ ...before.namenodes[0], epoch, log_epoch: epoch, stopped_cleanly: true }],
  });
  expect(epoch).toBeGreaterThan(60_000);
  const insert = (text) => query(url, `INSERT INTO banyan.${text} RETURNING number::integer`);
  expect(await insert('block_reviews (block_id) VALUES (7)')).toEqual([{ number: 3 }]);
  expect(
    await insert(`storages (datanode_uuid, storage_id, type) VALUES ('dn1', 'DS-3', 'DISK')`),
  ).toEqual([{ number: 3 }]);
});

test('no id that was issued after the backup is issued again, though that database is lost', async () => {
  const lease = (url) =>
    using(url, async (sql) => [await leaseInodeIds(sql, 1e6), await leaseBlockIds(sql, 1000)]);
  const [lost, restored] = [await newCluster(), await postgres.createDatabase()];
  const bytes = await backUp(lost);
  const [inodeId, blockId] = await lease(lost);
  await restore(restored, bytes);
  const [nextInodeId, nextBlockId] = await lease(restored);
  expect(nextInodeId).toBeGreaterThanOrEqual(inodeId + 1_000_000n);
  expect(nextBlockId).toBeGreaterThanOrEqual(blockId + 1000n);
});

test('a cluster that is in the way is refused or set aside, and its counters are respected', async () => {
  const url = await postgres.createDatabase();
  await restore(url, backup);
  await query(url, `UPDATE banyan.cluster SET next_block_id = 2 ^ 62, setback = 'lost'`);
  const before = await rowsIn(url);
  await expect(restore(url, backup)).rejects.toThrow(/holds the cluster CID-.*--overwrite/);

  const schema = await restore(url, backup, true);
  expect(await rowsIn(url, schema)).toEqual(before);
  const { cluster, namenodes } = await rowsIn(url);
  expect(cluster).toMatchObject([{ next_block_id: String(2n ** 62n), setback: null }]);
  expect(namenodes[0].log_epoch).toBeGreaterThan(before.namenodes[0].epoch);
});

test('a restore that is refused, or fails on the way, changes nothing', async () => {
  const url = await newCluster();
  const before = await rowsIn(url);
  const withManifest = (fields) => {
    const manifest = { clusterId: 'CID-1', schemaVersion: 1, takenAt: 1, ...fields };
    return buffer(encodeFrames(framesOf(manifest, [], () => Readable.from([]))));
  };
  const cases = [
    [backup.subarray(0, -1), 'cut short'],
    [await withManifest({ schemaVersion: SCHEMA_VERSION + 1 }), 'Run a newer Banyan'],
    [await withManifest({ takenAt: Date.now() + 3_600_000 }), "The database's clock shows"],
  ];
  for (const [bytes, cause] of cases)
    await expect(restore(url, bytes, true)).rejects.toThrow(cause);

  const running = new Database(url, logger);
  onTestFinished(() => running.close());
  await running.query('SELECT');
  await expect(restore(url, backup, true)).rejects.toThrow('Stop every process');
  expect(await rowsIn(url)).toEqual(before);
});

test('a backup of an older schema is migrated', async () => {
  const [old, url] = [await newCluster(3), await postgres.createDatabase()];
  await query(old, ROWS);
  await restore(url, await backUp(old));
  const rows = await rowsIn(url);
  expect(rows.migrations).toHaveLength(SCHEMA_VERSION);
  expect(rows.mounts).toMatchObject([{ path: '/', namenode: 'nn1', home: null }]);
});
