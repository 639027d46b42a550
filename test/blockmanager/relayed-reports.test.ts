import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { BlockManagerLink } from '../../src/cluster/block-manager-link.js';
import { CoordinationHub } from '../../src/cluster/coordination-hub.js';
import { BLOCK_MANAGER_ID } from '../../src/cluster/coordination.js';
import { DatanodeProtocol } from '../../src/protocol/messages/datanode-protocol.js';
import { RpcServer } from '../../src/protocol/rpc/server.js';
import { readSettings } from '../../src/settings/settings.js';
import { recordingLogger, SECRET, startBlockLayer } from '../support/block-layer.js';
import { startPostgres } from '../support/postgres.js';
import { holdUp } from './held-replica.js';
import { asLongs, replica, scriptedDatanode } from './scripted-datanode.js';

const MIB = 2 ** 20;

let postgres;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres.close());

/** The layer as it is reached through the clients' port. */
async function startRelay(layer) {
  const coordination = new CoordinationHub().connect();
  const { address } = layer;
  coordination.announce({ role: 'blockmanager', id: BLOCK_MANAGER_ID, address, pid: process.pid });
  const link = new BlockManagerLink(coordination, SECRET);
  const server = await RpcServer.listen({
    address: { ...address, port: 0 },
    services: [link.relayAll(DatanodeProtocol)],
    logger: recordingLogger(),
    limits: { maxRequestBytes: readSettings().maxRequestBytes },
  });
  onTestFinished(() => server.close().finally(() => link.close()));
  return { ...layer, address: server.address };
}

/** Buffers are passed over in a list that does not say how many replicas they hold. */
const padded = (replicas, bytes: number) => ({
  ...asLongs(replicas),
  blocksBuffers: [Buffer.alloc(bytes)],
});

test("a report may be as large as Hadoop's default allows, and no larger", async () => {
  const layer = await startBlockLayer(postgres);
  const node = await scriptedDatanode(await startRelay(layer)).register();

  await node.report(padded([replica(1n)], 128 * MIB - 2048));
  await expect(node.report(padded([], 128 * MIB))).rejects.toThrow('over the limit of 134217728');

  expect(await layer.replicas()).toEqual([replica(1n)]);
});

test('other calls pass full reports that fill their connection', async () => {
  const layer = await startBlockLayer(postgres, { 'ipc.maximum.data.length': '3m' });
  const relay = await startRelay(layer);
  const [first, second] = [scriptedDatanode(relay), scriptedDatanode(relay)];
  await Promise.all([first.register(), second.register()]);
  const hold = await holdUp(layer, 1);
  const reports = [first, second].map((node) => node.report(padded([replica(1n)], 2 * MIB)));
  await hold.reached(2);

  const third = await scriptedDatanode(relay).register();
  await third.tell('RECEIVED', [replica(2n)]);

  expect(await layer.replicas()).toEqual([replica(2n)]);
  hold.release();
  await Promise.all(reports);
  expect(await layer.replicas()).toEqual([replica(1n), replica(1n), replica(2n)]);
});
