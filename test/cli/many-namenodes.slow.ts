/** `banyan start --namenodes`, joined by the supervisor and by ZooKeeper. */
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { banyan } from '../support/banyan.js';
import { HdfsCalls } from '../support/hdfs-calls.js';
import { startZooKeeper } from '../support/zookeeper.js';
import { PATIENTLY, expectRefusal, fileStatus, makeDirectory, runningCluster } from './fixtures.js';

/** No restart is slow enough for a takeover. */
const FLAGS = ['--datanodes', '0', '--cache-size', '8MiB', '-D', 'banyan.failover.lease=10m'];

let zooKeeper;
beforeAll(async () => {
  zooKeeper = await startZooKeeper();
});
afterAll(() => zooKeeper?.close());

async function mount(cluster, ...args) {
  const result = await banyan(['mount', ...args, '--data-dir', cluster.dataDir]);
  expect(result).toMatchObject({ exitCode: 0, stderr: '' });
  return result.stdout;
}

/** Moves a directory from nn2 to nn1 once each of the processes has been killed and is back. */
async function expectServiceAfterKilling(cluster, ids) {
  await makeDirectory(cluster, '/b/kept');
  for (const id of ids) process.kill((await cluster.process(id)).pid, 'SIGKILL');
  for (const id of ids) {
    await expect
      .poll(() => cluster.process(id), PATIENTLY)
      .toMatchObject({ state: 'running', restarts: 1 });
  }
  await new HdfsCalls(await cluster.connect()).call('rename2', { src: '/b/kept', dst: '/kept' });
  expect(await fileStatus(cluster, '/kept')).toBeDefined();
}

test('several get a proxy and a cache each, and none with a mount can be left out', async () => {
  const cluster = await runningCluster({ namenodes: 3, flags: FLAGS });
  const { processes } = await cluster.status();
  expect(processes.slice(3).map(({ role, id }) => `${role} ${id}`)).toEqual([
    'namenode nn1',
    'namenode nn2',
    'namenode nn3',
    'proxy proxy1',
  ]);
  expect(`hdfs://${processes.at(-1).address}`).toBe(cluster.url);
  await expect
    .poll(() => cluster.process('nn3'))
    .toMatchObject({ stats: { cacheLimitBytes: 8 * 2 ** 20 } });
  await mount(cluster, 'add', '/b', 'nn2');
  expect(JSON.parse(await mount(cluster, 'list', '--json'))).toEqual([
    { path: '/', namenode: 'nn1' },
    { path: '/b', namenode: 'nn2' },
  ]);
  await expectServiceAfterKilling(cluster, ['nn2', 'proxy1']);
  await cluster.stop();

  expectRefusal(
    await cluster.launch([...FLAGS, '--namenodes', '1']).finished,
    '/b is mounted on nn2, which --namenodes 1 does not start. Start with --namenodes 2.',
  );
  await cluster.start([...FLAGS, '--namenodes', '2']);
  expect(await fileStatus(cluster, '/b')).toBeDefined();
});

test('with --zookeeper they are members there, and leave when they stop', async () => {
  const zookeeper = zooKeeper.newChroot();
  const cluster = await runningCluster({ namenodes: 2, zookeeper, flags: FLAGS });
  const observer = await zooKeeper.connect(zookeeper, { secret: await cluster.secret() });
  onTestFinished(() => observer.close());
  const ids = () => observer.view.members.map(({ id }) => id).toSorted();
  await expect.poll(ids).toEqual(['bm1', 'nn1', 'nn2', 'proxy1']);
  await mount(cluster, 'add', '/b', 'nn2');
  await expect.poll(() => observer.view.mounts?.ownerOfPath('/b')).toBe('nn2');
  await expectServiceAfterKilling(cluster, ['nn2']);

  expect(await cluster.stop()).toMatchObject({ exitCode: 0 });
  await expect.poll(ids).toEqual([]);
});
