import { randomBytes } from 'node:crypto';
import { existsSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { listen } from '../../src/protocol/address.js';
import { encodeOperation } from '../../src/protocol/data-transfer/operations.js';
import { encodePacketHead } from '../../src/protocol/data-transfer/packets.js';
import {
  BlockOpResponse,
  OpCopyBlock,
  OpWriteBlock,
} from '../../src/protocol/messages/data-transfer.js';
import { eventually } from '../support/block-layer.js';
import { startScriptedCluster } from './scripted-manager.js';
import {
  connectTo,
  CRC32C,
  expectContent,
  headerOf,
  identityOf,
  infoOf,
  openPipeline,
  recoveryOf,
  replaceBlock,
  replicaFiles,
  resumePipeline,
  visibleLength,
  writeBlock,
} from './transfer-client.js';

const content = randomBytes(700_001);
const pathsOf = (node) => replicaFiles(node).map((path) => join(node.directory, path));

function blockCommand(action: string, blocks, targets = []) {
  const blkCmd = {
    action,
    blockPoolId: blocks[0].poolId,
    blocks: blocks.map((block) => ({ ...block, genStamp: block.generationStamp })),
    targets: blocks.map(() => ({ datanodes: targets.map(infoOf) })),
  };
  return { cmdType: 'BlockCommand', blkCmd };
}

function recoveryCommand(block, recoveryId: number, nodes) {
  const blocks = [recoveryOf(block, recoveryId, nodes.map(infoOf))];
  return { cmdType: 'BlockRecoveryCommand', recoveryCmd: { blocks } };
}

/** Begins a replication as another DataNode would, and sends one chunk with the given checksum. */
async function beginReplication(target, block, source, sums: Buffer) {
  const connection = await connectTo(target);
  const request = {
    header: { ...headerOf(block), clientName: '' },
    source: infoOf(source),
    stage: 'PIPELINE_SETUP_CREATE',
    pipelineSize: 0,
    minBytesRcvd: 0,
    maxBytesRcvd: 0,
    latestGenerationStamp: 0,
    requestedChecksum: CRC32C,
  };
  const header = { offsetInBlock: 0, seqno: 0, lastPacketInBlock: false, dataLen: 9 };
  const packet = [encodePacketHead(header, sums.length), sums, Buffer.from('123456789')];
  await connection.send(encodeOperation('WRITE_BLOCK', OpWriteBlock, request), ...packet);
  return connection;
}

test('a copy passes along its targets, replaces an older stamp and outlives a dead target', async () => {
  const { nodes, block, command, heard } = await startScriptedCluster(4);
  const [source, first, second, dead] = nodes;
  await writeBlock([source], block(1n), content);
  await writeBlock([second], block(1n, 1000), randomBytes(10));
  await dead.close();
  command(source, blockCommand('TRANSFER', [block(1n)], [first, second, dead]));

  for (const target of [first, second]) {
    const received = { blockId: 1n, genStamp: 1001, numBytes: content.length };
    const event = { port: target.address.port, status: 'RECEIVED', block: received };
    await eventually(() => expect(heard.events).toContainEqual(event));
    await expectContent(target, block(1n), content);
    expect(replicaFiles(target)).toEqual(replicaFiles(source));
  }
});

test('copies that are running or waiting are counted in heartbeats', async () => {
  const { nodes, block, command, heard } = await startScriptedCluster(1);
  const [source] = nodes;
  const sockets = [];
  const stalled = createServer({ pauseOnConnect: true }, (socket) => sockets.push(socket));
  const target = { address: await listen(stalled, { host: '127.0.0.1', port: 0 }) };
  onTestFinished(() => void stalled.close());
  // More than the kernel will buffer.
  const pipeline = await openPipeline(nodes, block(1n));
  for (let piece = 0; piece < 3; piece++)
    await pipeline.send(piece * 2 ** 23, Buffer.alloc(2 ** 23));
  await pipeline.finish(3 * 2 ** 23);
  for (let others = 0; others < 10; others++) {
    command(source, blockCommand('TRANSFER', [block(1n)], Array(others + 1).fill(target)));
  }

  await eventually(() => expect(heard.copiesInProgress.get(source.address.port)).toBe(10));
  await eventually(() => expect(sockets).toHaveLength(8));
  stalled.close();
  for (const socket of sockets) socket.destroy();
  await eventually(() => expect(heard.copiesInProgress.get(source.address.port)).toBe(0));
});

test('a command to copy what is not there is reported as an error', async () => {
  const { nodes, block, command, heard } = await startScriptedCluster(2);
  const [source, target] = nodes;
  await writeBlock([source], block(1n), content);
  await openPipeline([source], block(2n));
  command(source, blockCommand('TRANSFER', [block(1n, 1000), block(2n), block(3n)], [target]));

  await eventually(() => expect(heard.errors).toHaveLength(3));
  for (const error of heard.errors) expect(error).toMatch(/^2: .*no finalized replica/);
  expect(heard.badReplicas).toEqual([]);
});

test.each([
  ['other bytes', ([data]) => writeFileSync(data, randomBytes(content.length))],
  ['a short block file', ([data]) => truncateSync(data, 600_000)],
  ['no meta file', ([, meta]) => rmSync(meta)],
  ['a damaged header', ([, meta]) => writeFileSync(meta, 'garbage')],
])('a replica with %s is reported, and not copied', async (_, damage) => {
  const { nodes, block, command, heard } = await startScriptedCluster(2);
  const [source, target] = nodes;
  await writeBlock([source], block(1n), content);
  damage(pathsOf(source));
  command(source, blockCommand('TRANSFER', [block(1n)], [target]));

  await eventually(() =>
    expect(heard.badReplicas).toEqual([{ id: 1n, port: source.address.port }]),
  );
  await target.close();
  expect(replicaFiles(target)).toEqual([]);
});

test('an unfinished copy is hidden and then cleared away, and a corrupt one is reported', async () => {
  const { nodes, block, heard } = await startScriptedCluster(2);
  const [source, target] = nodes;
  const connection = await beginReplication(
    target,
    block(1n),
    source,
    Buffer.from('e3069283', 'hex'),
  );
  await eventually(() => expect(replicaFiles(target)).toHaveLength(2));
  await expect(visibleLength(target, block(1n))).rejects.toThrow('Replica not found');
  connection.destroy();
  await eventually(() => expect(replicaFiles(target)).toEqual([]));

  await beginReplication(target, block(2n), source, Buffer.alloc(4));
  await eventually(() =>
    expect(heard.badReplicas).toEqual([{ id: 2n, port: source.address.port }]),
  );
  expect(heard.events).toEqual([]);
});

test('a replica whose file has vanished is reported without being read', async () => {
  const values = {
    'dfs.datanode.directoryscan.interval': '50ms',
    'dfs.datanode.scan.period.hours': '-1',
  };
  const { nodes, block, heard } = await startScriptedCluster(1, values);
  await writeBlock(nodes, block(1n), content);
  rmSync(pathsOf(nodes[0])[0]);

  await eventually(() => expect(heard.badReplicas[0]).toMatchObject({ id: 1n }));
});

test('after a restart, the scanner goes on where it was', async () => {
  const { nodes, block, heard, restart } = await startScriptedCluster(1);
  const [node] = nodes;
  for (const id of [1n, 200n]) await writeBlock(nodes, block(id), Buffer.from('sound'));
  await node.close();
  for (const path of pathsOf(node)) if (!path.endsWith('.meta')) writeFileSync(path, 'wrong');
  const cursor = { startedAt: Date.now(), slicesDone: 100 };
  writeFileSync(join(node.directory, 'scanner.json'), JSON.stringify(cursor));
  await restart(node);

  await eventually(() => expect(heard.badReplicas).toMatchObject([{ id: 200n }]));
});

test('a deletion needs the stamp of the replica, and stops its writer', async () => {
  const { nodes, block, command } = await startScriptedCluster(1);
  const [node] = nodes;
  await writeBlock(nodes, block(1n), content);
  await resumePipeline(nodes, block(1n), 'PIPELINE_CLOSE_RECOVERY', 1002, [
    content.length,
    content.length,
  ]);
  const pipeline = await openPipeline(nodes, block(2n));
  const [unfinished] = pathsOf(node).filter((path) => path.endsWith('blk_2'));
  command(node, blockCommand('INVALIDATE', [block(1n), block(1n, 1003), block(2n)]));

  await expect(pipeline.nextAck()).rejects.toThrow('closed the connection');
  await eventually(() => expect(existsSync(unfinished)).toBe(false));
  await expectContent(node, block(1n, 1002), content);
});

test('a recovery stops the writer, cuts to the shortest and leaves out a dead node', async () => {
  const { nodes, block, command, heard } = await startScriptedCluster(3);
  const [longer, shorter, dead] = nodes;
  const pipeline = await openPipeline([longer], block(1n));
  await pipeline.send(0, content);
  await (await openPipeline([shorter], block(1n))).send(0, content.subarray(0, 700));
  await dead.close();
  command(shorter, recoveryCommand(block(1n), 1005, nodes));

  await eventually(() => expect(heard.commits).toHaveLength(1));
  expect(heard.commits[0]).toMatchObject({
    newGenStamp: 1005,
    newLength: 700,
    deleteBlock: false,
    newTargetStorages: [longer, shorter].map((node) => identityOf(node).storageId),
  });
  await expect(pipeline.nextAck()).rejects.toThrow('closed the connection');
  expect(await visibleLength(longer, block(1n, 1005))).toBe(700);
  await expectContent(longer, block(1n, 1005), content.subarray(0, 700));
});

test('a block that nobody has is given up only if every holder says so', async () => {
  const { nodes, block, command, heard } = await startScriptedCluster(2);
  const [primary, dead] = nodes;
  await dead.close();
  command(primary, recoveryCommand(block(1n), 1005, nodes));
  await eventually(() => expect(primary.log.join()).toContain('the others may'));
  command(primary, recoveryCommand(block(1n), 1006, [primary]));

  await eventually(() =>
    expect(heard.commits).toMatchObject([{ newGenStamp: 1006, deleteBlock: true }]),
  );
});

test('a request from an outdated client does not disturb the writer', async () => {
  const { nodes, block } = await startScriptedCluster(1);
  const pipeline = await openPipeline(nodes, block(1n, 1005));
  const stage = 'PIPELINE_SETUP_STREAMING_RECOVERY';
  const late = await resumePipeline(nodes, block(1n), stage, 1002, [0, 0]);

  expect(late.response.message).toContain('newer stamp 1005');
  expect(await pipeline.send(0, content)).toEqual(['SUCCESS']);
});

test('a move is reported with the node to delete from, and keeps to its quota', async () => {
  const values = { 'dfs.datanode.balance.max.concurrent.moves': '1' };
  const { nodes, block, command, heard } = await startScriptedCluster(2, values);
  const [source, target] = nodes;
  for (const id of [1n, 2n]) await writeBlock([source], block(id), content);

  expect((await replaceBlock(target, block(1n), source)).status).toBe('SUCCESS');
  const hinted = {
    port: target.address.port,
    status: 'RECEIVED',
    deleteHint: identityOf(source).uuid,
  };
  await eventually(() => expect(heard.events).toContainEqual(expect.objectContaining(hinted)));

  command(source, { cmdType: 'BalancerBandwidthCommand', balancerCmd: { bandwidth: 1 } });
  await eventually(() => expect(source.log.join()).toContain('The Balancer may now move'));
  const crawling = await connectTo(source);
  await crawling.send(encodeOperation('COPY_BLOCK', OpCopyBlock, { header: { block: block(1n) } }));
  expect((await crawling.readMessage(BlockOpResponse)).status).toBe('SUCCESS');
  expect((await replaceBlock(target, block(2n), source)).message).toContain(
    'limit of 1 concurrent',
  );
  expect(crawling.peek()).toHaveLength(0);
});

test('a node that is disallowed while it runs stops, and says why', async () => {
  const { nodes, disallow } = await startScriptedCluster(1);
  disallow(nodes[0]);

  expect((await nodes[0].failure).message).toBe('The cluster refuses this DataNode: Not listed');
});

test('a node whose disk has gone says so, and stops', async () => {
  const { nodes, heard } = await startScriptedCluster(1);
  rmSync(nodes[0].directory, { recursive: true, maxRetries: 5 });

  expect((await nodes[0].failure).message).toMatch(/disk has failed: ENOENT/);
  expect(heard.errors).toEqual([expect.stringMatching(/^3: .*disk has failed/)]);
});
