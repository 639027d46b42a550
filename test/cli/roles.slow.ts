/** Roles as commands of their own, joined by a real ZooKeeper and PostgreSQL. The tests share them. */
import { randomBytes } from 'node:crypto';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { HdfsCalls } from '../support/hdfs-calls.js';
import { query, startPostgres } from '../support/postgres.js';
import { RoleCluster } from '../support/roles.js';
import { startZooKeeper } from '../support/zookeeper.js';
import { expectFile, writeFile } from './data-writer.js';
import { expectRefusal, newCluster, occupiedPort, scratchDirectory } from './fixtures.js';

const CONTENT = randomBytes(3000);
const NAMENODE_FLAGS = ['-D', 'banyan.flush.interval=1h'];

let postgres, zooKeeper, cluster, observer;
let nameNode, blockManager, dataNode;

beforeAll(async () => {
  [postgres, zooKeeper] = await Promise.all([startPostgres(), startZooKeeper()]);
  cluster = new RoleCluster(zooKeeper.newChroot(), await postgres.createDatabase());
  observer = await zooKeeper.connect(cluster.zookeeper, { secret: cluster.secret });
});
afterAll(async () => {
  await Promise.all([observer?.close(), cluster?.close()]);
  await Promise.all([postgres?.close(), zooKeeper?.close()]);
});

const members = () => observer.view.members.map(({ id }) => id).toSorted();
const epochs = () => query(cluster.database, 'SELECT id, epoch FROM banyan.namenodes');

test('they start in any order, each waiting for what it needs', async () => {
  await postgres.stop();
  dataNode = cluster.launch(
    'datanode',
    '--advertise',
    'localhost',
    '-D',
    'dfs.heartbeat.interval=100ms',
  );
  blockManager = cluster.launch('blockmanager');
  await dataNode.printed(/Waiting for a block manager/);
  await blockManager.printed(/The database is unavailable/);
  await postgres.start();
  await blockManager.printed(/Waiting for a NameNode/);
  nameNode = cluster.launch('namenode', ...NAMENODE_FLAGS);

  const client = await cluster.connect(nameNode);
  const { host: hostName, port: xferPort } = await dataNode.ready();
  expect(hostName).toBe('localhost');
  await expect.poll(members).toEqual(['bm1', 'dn1', 'nn1']);
  const capacity = async () => (await new HdfsCalls(client).call('getFsStats')).capacity;
  await expect.poll(capacity).toBeGreaterThan(0);
  await writeFile(client, '/file', CONTENT);
  expect(await expectFile(client, '/file', CONTENT)).toMatchObject({ hostName, xferPort });
});

test('a process that does not belong is refused, and changes nothing', async () => {
  const before = await epochs();
  const empty = await postgres.createDatabase();
  const wrongPassword = Object.assign(new URL(cluster.database), { password: 'hunter2' }).href;
  const noPassword = Object.assign(new URL(cluster.database), { password: '' }).href;
  const elsewhere = async () => ['--data-dir', await scratchDirectory()];
  const port = await occupiedPort();
  const cases = [
    [['namenode'], 'namenodes/nn1 is in use'],
    [['namenode', ...(await elsewhere())], 'nn1 is running elsewhere'],
    [['namenode', '--id', 'nn2', '--port', port], `port ${port} is already in use`],
    [['namenode', '--id', 'nn2', '--database', wrongPassword], 'password authentication failed'],
    [['namenode', '--id', 'nn2', '--database', noPassword], 'it asks for a password'],
    [['blockmanager', '--database', noPassword], 'it asks for a password'],
    [['namenode', '--id', 'nn2', '--database', empty], `${cluster.dataDir} belongs to the cluster`],
    [
      ['namenode', ...(await elsewhere()), '--database', empty],
      /The running \w+ \w+ belongs to the cluster CID-.* is empty/,
    ],
    [['datanode', '--id', 'dn2', '--ipc-port', port], `port ${port} is already in use`],
  ];
  for (const [args, cause] of cases) {
    const result = await cluster.launch(...args).finished;
    expectRefusal(result, cause);
    expect(result.stderr).not.toContain('hunter2');
  }
  const stranger = newCluster({ zookeeper: cluster.zookeeper });
  expectRefusal(await stranger.launch().finished, 'the secret is wrong, or another cluster');

  expect(await epochs()).toEqual(before);
  expect(await query(empty, `SELECT FROM pg_namespace WHERE nspname = 'banyan'`)).toEqual([]);
  await expect.poll(members).toEqual(['bm1', 'dn1', 'nn1']);
});

test('a block manager that was only paused gives way, and DataNodes find the new one', async () => {
  const paused = blockManager;
  paused.child.kill('SIGSTOP');
  blockManager = cluster.launch('blockmanager');
  const { port } = await blockManager.ready();
  paused.child.kill('SIGCONT');
  const { exitCode, stderr } = await paused.finished;
  expect(stderr).toMatch(/error: .*has taken over/);
  expect(exitCode).toBe(1);
  await dataNode.printed(new RegExp(`Registered with 127.0.0.1:${port} `));
});

test('a killed NameNode takes its place again without waiting for its old session', async () => {
  await nameNode.stop('SIGKILL');
  nameNode = cluster.launch('namenode', ...NAMENODE_FLAGS);
  await expectFile(await cluster.connect(nameNode), '/file', CONTENT);
  const pids = () => observer.view.members.filter(({ id }) => id === 'nn1').map(({ pid }) => pid);
  await expect.poll(pids).toEqual([nameNode.child.pid]);
});

test('SIGTERM stops each in good order, even while ZooKeeper is down', async () => {
  await new HdfsCalls(await cluster.connect(nameNode)).call('mkdirs', { src: '/unflushed' });
  expect(await dataNode.stop()).toMatchObject({ exitCode: 0 });
  await expect.poll(members).toEqual(['bm1', 'nn1']);

  await zooKeeper.stop();
  const waiting = cluster.launch('datanode');
  await waiting.printed(/Waiting for ZooKeeper/);
  for (const run of [waiting, nameNode, blockManager]) {
    expect(await run.stop()).toMatchObject({ exitCode: 0 });
  }
  const flushed = `SELECT FROM banyan.inodes WHERE name = 'unflushed'`;
  expect(await query(cluster.database, flushed)).toHaveLength(1);
});

test('banyan start takes over their data directory', async () => {
  const flags = ['--database', cluster.database];
  const supervised = newCluster({ dataDir: cluster.dataDir, flags });
  await supervised.start();
  await expectFile(await supervised.connect(), '/file', CONTENT);
});
