import { randomBytes } from 'node:crypto';
import { readdir, readFile, rm, stat, writeFile as save } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { connect } from '../../src/client/index.js';
import { expectFile, writeFile } from '../cli/data-writer.js';
import { expectRefusal, PATIENTLY, runningCluster, scratchDirectory } from '../cli/fixtures.js';
import { writeBlock } from '../datanode-shim/transfer-client.js';
import { banyan, BanyanRun } from '../support/banyan.js';
import { HdfsCalls } from '../support/hdfs-calls.js';
import { startPostgres } from '../support/postgres.js';
import { RoleCluster } from '../support/roles.js';
import { startZooKeeper } from '../support/zookeeper.js';

/** So that only the backup's own flush can bring a change into it. */
const NO_FLUSH = ['-D', 'banyan.flush.interval=1h'];
const FLAGS = ['--cache-size', '8MiB', '-D', 'dfs.heartbeat.interval=200ms', ...NO_FLUSH];
const MOVERS = Array.from({ length: 8 }, (_, index) => `mover-${index}`);

async function succeed(args, options?) {
  const result = await banyan(args, options);
  expect(result.exitCode, result.stdout + result.stderr).toBe(0);
  return result;
}

/** Each file's size and time of change, by path. */
async function filesIn(directory) {
  const describe = async (path) => {
    const { size, mtimeMs } = await stat(join(directory, path));
    return [path, { size, mtimeMs }];
  };
  const paths = await readdir(directory, { recursive: true });
  return Object.fromEntries(await Promise.all(paths.map(describe)));
}

/** Moves directories between /a and /b, and adds a numbered entry to one before each move. */
function keepMoving(hdfs) {
  const added = Object.fromEntries(MOVERS.map((name) => [name, 0]));
  let isStopped = false;
  const movers = MOVERS.map(async (name) => {
    for (let [src, dst] = [`/a/${name}`, `/b/${name}`]; !isStopped; [src, dst] = [dst, src]) {
      await hdfs.call('mkdirs', { src: `${src}/${added[name]}` });
      added[name]++;
      await hdfs.call('rename2', { src, dst });
    }
  });
  const stop = () => {
    isStopped = true;
    return Promise.all(movers);
  };
  return { added, stop };
}

test('a backup taken under renames across partitions restores to a sound tree', async () => {
  const cluster = await runningCluster({ namenodes: 2, flags: FLAGS });
  const at = ['--data-dir', cluster.dataDir];
  const file = join(await scratchDirectory(), 'backup');
  const content = randomBytes(3000);
  let client = await cluster.connect();
  let hdfs = new HdfsCalls(client);
  for (const src of ['/a', '/b']) await hdfs.call('mkdirs', { src });
  await succeed(['mount', 'add', '/b', 'nn2', ...at]);
  for (const name of MOVERS) await writeFile(client, `/a/${name}/data`, content);

  const { added, stop } = keepMoving(hdfs);
  await expect.poll(() => Math.min(...Object.values(added)), PATIENTLY).toBeGreaterThan(3);
  const acknowledged = { ...added };
  await succeed(['backup', file, ...at]);
  await stop();
  for (const name of MOVERS) expect(added[name]).toBeGreaterThan(acknowledged[name]);

  const restore = (backup, ...flags) => banyan(['restore', backup, ...at, ...flags]);
  expectRefusal(await restore(file, '--overwrite'), 'Stop every process of the cluster first');
  await cluster.stop();
  expectRefusal(await restore(file), 'With --overwrite, that is set aside');
  const before = await filesIn(cluster.dataDir);
  const whole = await readFile(file);
  await save(`${file}.cut`, whole.subarray(0, -40));
  await save(`${file}.damaged`, whole.with(-60, whole.at(-60) ^ 1));
  expectRefusal(await restore(`${file}.cut`, '--overwrite'), 'The backup is cut short');
  expectRefusal(await restore(`${file}.damaged`, '--overwrite'), 'The backup is damaged');
  expect(await filesIn(cluster.dataDir)).toEqual(before);

  const { stdout } = await succeed(['restore', file, '--overwrite', ...at]);
  expect(stdout).toContain('a full way back only until the cluster starts');
  expect(stdout).toContain('-D fs.trash.interval=0');
  const setAside = await filesIn(/set aside in (.*)/.exec(stdout)[1]);
  expect(setAside['namenodes/nn2/seat']).toEqual({ ...before['namenodes/nn2/seat'] });
  await cluster.start();
  client = await cluster.connect();
  hdfs = new HdfsCalls(client);
  expect(await hdfs.names('/')).toEqual(['a', 'b']);
  const [inA, inB] = [await hdfs.names('/a'), await hdfs.names('/b')];
  expect([...inA, ...inB].toSorted()).toEqual(MOVERS);
  for (const name of MOVERS) {
    const path = `/${inA.includes(name) ? 'a' : 'b'}/${name}`;
    const numbers = (await hdfs.names(path)).slice(0, -1).map(Number);
    expect(numbers.length).toBeGreaterThanOrEqual(acknowledged[name]);
    expect(Math.max(...numbers)).toBe(numbers.length - 1);
    await expectFile(client, `${path}/data`, content);
  }
  expect((await succeed(['fsck', ...at])).stdout).toContain('HEALTHY');
});

test('what was written after a backup stays on the DataNodes, though the database is lost', async () => {
  const cluster = await runningCluster({ flags: FLAGS });
  const at = ['--data-dir', cluster.dataDir];
  const file = join(await scratchDirectory(), 'backup');
  let fs = await connect(cluster.url);
  onTestFinished(() => fs.close());
  await fs.writeFile('/grown', 'before');
  await succeed(['backup', file, ...at]);
  await fs.appendFile('/grown', ' and after');
  await fs.writeFile('/later', 'later');
  await fs.close();
  await cluster.stop();
  await rm(join(cluster.dataDir, 'postgres'), { recursive: true });

  await succeed(['restore', file, '--overwrite', ...at]);
  await cluster.start();
  fs = await connect(cluster.url);
  await fs.writeFile('/new', 'new');
  expect(await fs.readdir('/')).toEqual(['grown', 'new']);
  expect(await fs.readFile('/grown', 'utf8')).toBe('before');
  const { exitCode, stdout } = await banyan(['fsck', ...at]);
  expect(stdout).toMatch(/SET-ASIDE .* 16 bytes, ahead/);
  expect(stdout).toMatch(/SET-ASIDE .* 5 bytes, unknown/);
  expect(exitCode).toBe(2);
});

test('files that were truncated after a backup, or open at it, come back as documented', async () => {
  const cluster = await runningCluster({ flags: FLAGS });
  const at = ['--data-dir', cluster.dataDir];
  const file = join(await scratchDirectory(), 'backup');
  let fs = await connect(cluster.url);
  onTestFinished(() => fs.close());
  let hdfs = new HdfsCalls(await cluster.connect());
  const truncations = { '/emptied': 0, '/cut': 3, '/regrown': 3 };
  for (const path of Object.keys(truncations)) await fs.writeFile(path, 'before');
  const src = '/open';
  const { fileId } = (await hdfs.call('create', { src, replication: 1 })).fs;
  const { block } = await hdfs.call('addBlock', { src, fileId });
  await succeed(['backup', file, ...at]);

  for (const [path, length] of Object.entries(truncations)) await fs.truncate(path, length);
  await fs.appendFile('/regrown', 'AFTER');
  const [{ id }] = block.locs;
  const holder = { address: { host: id.ipAddr, port: id.xferPort } };
  await writeBlock([holder], block.b, Buffer.from('later'));
  await hdfs.call('complete', { src, fileId, last: { ...block.b, numBytes: 5 } });
  // The backup's flush sends the tombstone on its way.
  await succeed(['backup', `${file}.later`, ...at]);
  const replicaFiles = async () => {
    const paths = await readdir(join(cluster.dataDir, 'datanodes'), { recursive: true });
    return paths.filter((path) => /blk_-?\d+$/.test(path));
  };
  await expect.poll(replicaFiles, PATIENTLY).toHaveLength(3);
  await fs.close();
  await cluster.stop();

  await succeed(['restore', file, '--overwrite', ...at]);
  await cluster.start();
  fs = await connect(cluster.url);
  hdfs = new HdfsCalls(await cluster.connect());
  for (const path of Object.keys(truncations)) expect((await fs.stat(path)).size).toBe(6);
  expect(await fs.readFile('/regrown', 'utf8')).toBe('befAFT');
  const findings = async () => (await banyan(['fsck', ...at])).stdout;
  await expect.poll(findings, PATIENTLY).toMatch(/MISSING .*\/emptied/);
  await expect.poll(findings, PATIENTLY).toMatch(/CORRUPT .*\/cut/);
  await expect.poll(findings, PATIENTLY).toMatch(/SET-ASIDE .* 8 bytes, ahead/);

  const isClosed = async () => (await hdfs.call('isFileClosed', { src })).result;
  expect(await isClosed()).toBe(false);
  await hdfs.call('recoverLease', { src });
  await expect.poll(isClosed, PATIENTLY).toBe(true);
  expect(await fs.readFile(src, 'utf8')).toBe('later');
});

test('NameNodes on other machines neither replay nor drop what is newer than a restore', async () => {
  const [postgres, zooKeeper] = await Promise.all([startPostgres(), startZooKeeper()]);
  const cluster = new RoleCluster(zooKeeper.newChroot(), await postgres.createDatabase());
  onTestFinished(async () => {
    await cluster.close();
    await Promise.all([postgres.close(), zooKeeper.close()]);
  });
  const withFiles = (...flags) =>
    cluster.launch('namenode', '-D', 'banyan.log.store=files', ...NO_FLUSH, ...flags);
  const withSeat = (...flags) => cluster.launch('namenode', '--id', 'nn2', ...NO_FLUSH, ...flags);
  const launchNameNodes = (...flags) => [withFiles(...flags), withSeat(...flags)];
  const others = [...launchNameNodes(), cluster.launch('blockmanager')];
  const proxy = cluster.launch('proxy');
  await Promise.all(others.map((run) => run.ready()));
  const at = ['--url', await proxy.adminUrl()];
  const env = { ...process.env, BANYAN_SECRET: cluster.secret };
  let hdfs = new HdfsCalls(await cluster.connect(proxy));
  for (const src of ['/a', '/b']) await hdfs.call('mkdirs', { src });
  await succeed(['mount', 'add', '/a', 'nn1', ...at], { env });
  await succeed(['mount', 'add', '/b', 'nn2', ...at], { env });
  for (const src of ['/a/kept', '/b/kept']) await hdfs.call('mkdirs', { src });
  const file = join(await scratchDirectory(), 'backup');
  await succeed(['backup', file, ...at], { env });
  await succeed(['mount', 'add', '/later', 'nn2', ...at], { env });
  for (const src of ['/a/later', '/b/later']) await hdfs.call('mkdirs', { src });

  const bytes = await readFile(file);
  const restore = () => {
    const run = new BanyanRun(['restore', '-', '--database', cluster.database, '--overwrite']);
    run.child.stdin.end(bytes);
    return run.finished;
  };
  const seat = () => readFile(join(cluster.dataDir, 'namenodes/nn2/seat'), 'utf8');
  expectRefusal(await restore(), 'Stop every process of the cluster first');
  await expect.poll(seat).not.toMatch(/ [01]\n/);
  await Promise.all([proxy, ...others].map((run) => run.stop('SIGKILL')));
  expect((await restore()).stdout).toContain('set aside in the schema');

  // In this order, since what the second finds refuses every later start.
  expectRefusal(await withFiles().finished, /one of the two is an older copy.*accept-loss/);
  expectRefusal(await withSeat().finished, /gone backwards.*accept-loss/);
  const namenodes = launchNameNodes('-D', 'banyan.log.accept-loss=true');
  await Promise.all(namenodes.map((run) => run.ready()));
  hdfs = new HdfsCalls(await cluster.connect(cluster.launch('proxy')));
  expect([await hdfs.names('/a'), await hdfs.names('/b')]).toEqual([['kept'], ['kept']]);
  await hdfs.call('mkdirs', { src: '/later/new' });
  expect(String(await readdir(join(cluster.dataDir, 'namenodes/nn1')))).toContain('.set-aside-');
});
