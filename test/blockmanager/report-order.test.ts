import { afterAll, beforeAll, expect, test } from 'vitest';
import { MAX_RECENT_EVENTS } from '../../src/blockmanager/reports/report-leases.js';
import { eventually, startBlockLayer } from '../support/block-layer.js';
import { startPostgres } from '../support/postgres.js';
import { holdUp } from './held-replica.js';
import { asBuffers, range, replica, scriptedDatanode } from './scripted-datanode.js';

const LAPSED = {
  javaClass: 'org.apache.hadoop.hdfs.server.protocol.InvalidBlockReportLeaseException',
};

let postgres, layer, node;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres.close());

async function start(settings = {}) {
  layer = await startBlockLayer(postgres, settings);
  node = await scriptedDatanode(layer).register();
}

const report = (leaseId: bigint, replicas) => node.report(asBuffers(replicas), 'DS-1', { leaseId });

test('a full report undoes nothing that has been told since its lease was granted', async () => {
  await start();
  const open = { finalized: false };
  await node.tell('RECEIVED', [replica(1n), replica(2n), replica(5n), replica(6n)]);
  const leaseId = await node.lease();
  await node.tell('DELETED', [replica(2n)]);
  await node.tell('RECEIVED', [replica(3n), replica(4n, { stamp: 1002 })]);
  await node.tell('RECEIVED', [replica(5n)], 'DS-2');
  await node.tell('DELETED', [replica(7n)], 'DS-2');

  await report(leaseId, [
    replica(2n),
    replica(4n, open),
    replica(5n),
    replica(6n, open),
    replica(7n),
  ]);

  expect(await layer.replicas()).toEqual([
    replica(3n),
    replica(4n, { stamp: 1002 }),
    replica(5n),
    replica(6n, open),
    replica(7n),
  ]);
});

test('what was told counts until the last call of a split report, and not for the next', async () => {
  await start();
  const leaseId = await node.lease();
  await node.tell('RECEIVED', [replica(1n)]);
  await node.report(asBuffers([]), 'DS-2', { leaseId, totalRpcs: 2, curRpc: 0 });
  await node.report(asBuffers([]), 'DS-1', { leaseId, totalRpcs: 2, curRpc: 1 });
  expect(await layer.replicas()).toEqual([replica(1n)]);

  await report(await node.lease(), []);
  expect(await layer.replicas()).toEqual([]);
});

test('after a restart the report counts, and one from before it is refused', async () => {
  await start();
  const before = await node.lease();
  await node.tell('RECEIVED', [replica(1n)]);
  await node.register();
  const after = await node.lease();

  await expect(report(before, [replica(3n)])).rejects.toMatchObject(LAPSED);
  await report(after, [replica(2n)]);

  expect(await layer.replicas()).toEqual([replica(2n)]);
});

test('when too much has been told to remember, only a new report is taken', async () => {
  await start();
  const leaseId = await node.lease();
  await node.tell('RECEIVED', [replica(-1n)]);
  await node.tell('DELETED', range(0, MAX_RECENT_EVENTS));

  await expect(report(leaseId, [replica(0n)])).rejects.toMatchObject(LAPSED);
  expect(await layer.replicas()).toEqual([replica(-1n)]);

  // As a DataNode does that knows nothing of that exception.
  await report(leaseId, [replica(-2n)]);
  expect(await layer.replicas()).toEqual([replica(-2n)]);
});

test('incremental reports are taken between the pages of a full one, and prevail', async () => {
  await start();
  const hold = await holdUp(layer, 0);
  const full = report(await node.lease(), range(0, 12_000));
  await hold.reached();

  const told = Promise.all([
    node.tell('DELETED', [replica(0n), replica(11_999n)]),
    node.tell('RECEIVING', [replica(11_998n)]),
    node.tell('RECEIVED', [replica(11_998n, { stamp: 1002 }), replica(20_000n)]),
  ]);
  // Its answer shows that the calls before it have arrived.
  await node.heartbeat();
  hold.release();

  expect(await Promise.race([told.then(() => 'told'), full.then(() => 'full')])).toBe('told');
  await full;
  expect(await layer.replicas()).toEqual([
    ...range(1, 11_998),
    replica(11_998n, { stamp: 1002 }),
    replica(20_000n),
  ]);
});

test('a slow report is answered before the DataNode gives up, and is not begun again', async () => {
  await start({ 'ipc.client.rpc-timeout.ms': '1000' });
  const hold = await holdUp(layer, 0);
  const leaseId = await node.lease();

  await expect(report(leaseId, range(0, 5000))).rejects.toMatchObject({
    javaClass: 'org.apache.hadoop.ipc.RetriableException',
    message: expect.stringContaining('still being taken'),
  });
  await hold.reached();
  expect(await node.lease()).toBe(leaseId);
  hold.release();

  // This list would empty the table if it were read.
  await eventually(() => report(leaseId, []));
  expect(await layer.replicas()).toEqual(range(0, 5000));
});

test('every lease id is known again when it comes back, whatever its top bit', async () => {
  await start();
  for (let round = 0; round < 32; round++) {
    await expect(report(await node.lease(), [])).resolves.toEqual({});
  }
});
