import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { openPipeline, replicaFiles, writeBlock } from '../datanode-shim/transfer-client.js';
import { startHadoopDataNode } from '../hadoop/daemons.js';
import { eventually, startBlockLayer, startShim } from '../support/block-layer.js';
import { startPostgres } from '../support/postgres.js';
import { asBuffers, replica, scriptedDatanode } from './scripted-datanode.js';

let postgres;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres.close());

const TEN_BYTES = Buffer.alloc(10);

const tombstones = (layer) =>
  layer.database.query('SELECT block_id AS id, pending FROM block_tombstones ORDER BY block_id');

async function buryAndWait(layer, ids: bigint[]) {
  await layer.bury(ids);
  await eventually(async () =>
    expect((await tombstones(layer)).filter(({ pending }) => pending)).toEqual([]),
  );
}

test('a tombstone frees its replicas on every node, and nothing else does', async () => {
  const layer = await startBlockLayer(postgres);
  const shims = [await startShim(layer.address), await startShim(layer.address)];
  for (const id of [1n, 2n]) await writeBlock(shims, layer.block(id), TEN_BYTES);
  await layer.bury([1n]);

  await eventually(async () => expect(await layer.replicas()).toEqual([replica(2n), replica(2n)]));
  for (const shim of shims)
    expect(replicaFiles(shim).join()).toMatch(/^[^,]*blk_2,[^,]*blk_2_\S*$/);
  await eventually(async () =>
    expect(await layer.published()).toMatchObject(shims.map(() => ({ storages: [{ used: 10 }] }))),
  );
});

test("an invalidation has the replica's stamp, and is repeated until it is gone", async () => {
  const layer = await startBlockLayer(postgres);
  const node = await scriptedDatanode(layer).register();
  const id = 2n ** 62n + 1n;
  // A slow query also gives an empty reply, so only one that names this replica proves anything.
  const witness = { blockId: 3n, genStamp: 1001 };
  await node.report(asBuffers([replica(id, { stamp: 7 }), replica(2n), replica(witness.blockId)]));
  await buryAndWait(layer, [witness.blockId]);
  const nextBatch = () =>
    eventually(async () => {
      const batch = await node.invalidations();
      expect(batch).toContainEqual(witness);
      return batch;
    });
  const expectNamed = async (genStamp: number) =>
    expect(await nextBatch()).toEqual([witness, { blockId: id, genStamp }]);

  expect(await nextBatch()).toEqual([witness]);
  await buryAndWait(layer, [id]);
  await expectNamed(7);
  await expectNamed(7);
  await node.tell('RECEIVED', [replica(id, { stamp: 8 })]);
  await layer.stopManager();
  await layer.startManager();
  await eventually(() => node.register());
  await expectNamed(8);
  await node.tell('DELETED', [replica(id, { stamp: 8 })]);
  expect(await nextBatch()).toEqual([witness]);
});

test('replicas that a node fails to delete do not hold up its others', async () => {
  const layer = await startBlockLayer(postgres, { 'dfs.block.invalidate.limit': '2' });
  const node = await scriptedDatanode(layer).register();
  const ids = [-2n, -1n, 1n, 2n, 3n];
  await node.report(asBuffers(ids.map((id) => replica(id))));
  await buryAndWait(layer, ids);

  const batches = [];
  await eventually(async () => {
    const batch = await node.invalidations();
    if (batch.length > 0) batches.push(batch.map(({ blockId }) => blockId));
    expect(batches).toEqual([[-2n, -1n], [1n, 2n], [3n], [-2n, -1n]]);
  });
});

test('no replica escapes by being reported while its tombstone is taken up', async () => {
  const layer = await startBlockLayer(postgres);
  const node = await scriptedDatanode(layer).register();
  const ids = Array.from({ length: 300 }, (_, index) => BigInt(index));
  for (const id of ids) await Promise.all([node.tell('RECEIVED', [replica(id)]), layer.bury([id])]);

  await eventually(async () => expect(await node.invalidations()).toHaveLength(ids.length));
});

test('a late writer and a node that was away lose their replicas too', async () => {
  const layer = await startBlockLayer(postgres);
  const shim = await startShim(layer.address);
  await layer.stopManager();
  await writeBlock([shim], layer.block(1n), TEN_BYTES);
  await shim.close();
  await layer.startManager();
  await buryAndWait(layer, [1n, 2n]);

  const returned = await startShim(layer.address, shim);
  const pipeline = await openPipeline([returned], layer.block(2n));

  await expect(pipeline.nextAck()).rejects.toThrow('closed the connection');
  await eventually(() => expect(replicaFiles(returned)).toEqual([]));
  await eventually(async () => expect(await layer.replicas()).toEqual([]));
});

test('an old tombstone expires only when it has no replica left', async () => {
  const layer = await startBlockLayer(postgres, { 'banyan.tombstone.retention': '200ms' });
  const node = await scriptedDatanode(layer).register();
  await node.report(asBuffers([replica(1n)]));
  await layer.bury([1n, 2n]);

  await eventually(async () =>
    expect(await tombstones(layer)).toEqual([{ id: 1, pending: false }]),
  );
  await node.report(asBuffers([]));
  await eventually(async () => expect(await tombstones(layer)).toEqual([]));
});

test('a stock DataNode reports, survives a restart, deletes, and works between shims', async () => {
  const layer = await startBlockLayer(postgres, { 'dfs.heartbeat.interval': '1s' });
  const stock = await startHadoopDataNode(`hdfs://127.0.0.1:${layer.address.port}`, {
    settings: { 'dfs.heartbeat.interval': 1 },
  });
  onTestFinished(stock.stop);
  const [{ state, transferPort, storages }] = await layer.published();
  expect(state).toBe('live');
  expect(storages[0].capacity).toBeGreaterThan(0);
  const target = { address: { host: '127.0.0.1', port: transferPort } };
  const ids = [-(2n ** 62n), 2n ** 62n + 1n];
  const expectReplicas = (expected: bigint[]) =>
    eventually(async () =>
      expect(await layer.replicas()).toEqual(expected.map((id) => replica(id))),
    );

  for (const id of ids) await writeBlock([target], layer.block(id), TEN_BYTES);
  await expectReplicas(ids);

  await layer.stopManager();
  await layer.database.query('DELETE FROM replicas');
  await layer.startManager();
  await expectReplicas(ids);

  await layer.bury([ids[0]]);
  await expectReplicas([ids[1]]);
  expect(replicaFiles(stock)).toHaveLength(2);

  const [before, after] = [await startShim(layer.address), await startShim(layer.address)];
  await writeBlock([before, target, after], layer.block(1n), TEN_BYTES);
  await expectReplicas([1n, 1n, 1n, ids[1]]);
});
