import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { identityOf, writeBlock } from '../datanode-shim/transfer-client.js';
import { eventually, startBlockLayer, startShim } from '../support/block-layer.js';
import { startPostgres } from '../support/postgres.js';
import { asBuffers, replica, scriptedDatanode } from './scripted-datanode.js';

let postgres;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres.close());

/** Stale after 2 s, and dead after 2 × 1.5 s + 10 × 100 ms. */
const IMPATIENT = {
  'dfs.namenode.stale.datanode.interval': '2s',
  'dfs.namenode.heartbeat.recheck-interval': '1500ms',
};

const states = async (layer) => (await layer.published()).map(({ state }) => state);

test('a shim is published with its capacity by the time it has started', async () => {
  const layer = await startBlockLayer(postgres, { 'dfs.heartbeat.interval': '1h' });
  const shim = await startShim(layer.address, { values: { 'dfs.heartbeat.interval': '1h' } });
  const [published] = await layer.published();

  const { uuid, storageId, transferPort, ipcPort } = identityOf(shim);
  expect(published).toMatchObject({ uuid, transferPort, ipcPort, ipAddress: '127.0.0.1' });
  expect(published).toMatchObject({ state: 'live', storages: [{ storageId, failed: false }] });
  expect(published.storages[0].remaining).toBeGreaterThan(0);
});

test('a silent node goes stale, then dead, and must then register again', async () => {
  const layer = await startBlockLayer(postgres, IMPATIENT);
  const node = await scriptedDatanode(layer).register();
  for (const state of ['live', 'stale', 'dead']) {
    await eventually(async () => expect(await states(layer)).toEqual([state]));
  }

  expect((await node.heartbeat()).cmds).toMatchObject([{ cmdType: 'RegisterCommand' }]);
  await expect(node.report(asBuffers([]))).rejects.toThrow('must register');
  await node.register();
  await eventually(async () => expect(await states(layer)).toEqual(['live']));
});

test('storages keep their numbers, and one that is left out has failed', async () => {
  const layer = await startBlockLayer(postgres);
  const node = await scriptedDatanode(layer).register();
  const expectAfter = async (ids: string[], storages: object[]) => {
    await node.heartbeat({ reports: ids.map((storageUuid) => ({ storageUuid })) });
    await eventually(async () => expect(await layer.published()).toMatchObject([{ storages }]));
  };

  await expectAfter(['a'], [{ number: 1, failed: false }]);
  await expectAfter([], [{ number: 1, failed: true }]);
  await expectAfter(
    ['a', 'b'],
    [
      { number: 1, failed: false },
      { number: 2, failed: false },
    ],
  );
});

test('a node is dead once another has its address, or it loses its disks', async () => {
  const layer = await startBlockLayer(postgres);
  const first = await scriptedDatanode(layer, { datanodeUuid: 'a' }).register();
  const { xferPort } = first.registration.datanodeID;
  const heir = await scriptedDatanode(layer, { datanodeUuid: 'b', xferPort }).register();
  await eventually(async () => expect(await states(layer)).toEqual(['dead', 'live']));

  await heir.call('errorReport', { registartion: heir.registration, errorCode: 3, msg: 'EIO' });
  await eventually(async () => expect(await states(layer)).toEqual(['dead', 'dead']));
  expect(layer.log.join()).toContain('reports: EIO');
});

test('a foreign or malformed node is refused, and others are still published', async () => {
  const layer = await startBlockLayer(postgres);
  const foreign = scriptedDatanode({ ...layer, cluster: { ...layer.cluster, clusterId: 'other' } });

  await expect(foreign.register()).rejects.toMatchObject({
    javaClass: 'org.apache.hadoop.hdfs.server.protocol.DisallowedDatanodeException',
  });
  await expect(scriptedDatanode(layer, { hostName: 'a\0' }).register()).rejects.toThrow(
    'host name',
  );
  await expect(scriptedDatanode(layer, { ipcPort: 2 ** 31 }).register()).rejects.toThrow('ports');
  const node = await scriptedDatanode(layer).register();
  await node.heartbeat({ reports: [{ storageUuid: '\'"', capacity: 2 ** 63, remaining: -1 }] });
  await eventually(async () =>
    expect(await layer.published()).toMatchObject([{ storages: [{ storageId: '\'"' }] }]),
  );
});

test('time without a block manager is not held against a node', async () => {
  const layer = await startBlockLayer(postgres, IMPATIENT);
  const shim = await startShim(layer.address);
  await layer.stopManager();
  await layer.database.query('UPDATE datanodes SET last_heartbeat_at = 0');
  await writeBlock([shim], layer.block(1n), Buffer.alloc(10));
  await layer.startManager();

  await eventually(async () => expect(await layer.replicas()).toEqual([replica(1n)]));
  expect(await states(layer)).toEqual(['live']);
  expect(layer.log.join()).not.toMatch(/is (stale|dead)/);
});

test('without the database, heartbeats go on and reports are sent again', async () => {
  const layer = await startBlockLayer(postgres, IMPATIENT);
  const shim = await startShim(layer.address);
  await postgres.stop();
  onTestFinished(postgres.start);

  const node = await scriptedDatanode(layer, { datanodeUuid: 'silent' }).register();
  expect((await node.heartbeat()).cmds).toEqual([]);
  await expect(node.tell('RECEIVED', [replica(2n)])).rejects.toMatchObject({
    javaClass: 'org.apache.hadoop.ipc.RetriableException',
  });
  await writeBlock([shim], layer.block(1n), Buffer.alloc(10));
  // The outage lasts until it has been long enough to kill a node that is silent.
  await eventually(() => expect(layer.log.join()).toMatch(/DataNode silent at \S+ is dead/));
  await postgres.start();

  await eventually(async () => expect(await layer.replicas()).toEqual([replica(1n)]));
  await eventually(async () => expect(await states(layer)).toEqual(['live', 'dead']));
  expect(layer.log.join()).not.toContain(`${shim.address.port} is `);
});
