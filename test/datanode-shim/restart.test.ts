import { randomBytes } from 'node:crypto';
import {
  appendFileSync,
  copyFileSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { createServer } from 'node:net';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { listen } from '../../src/protocol/address.js';
import { Child } from '../hadoop/child.js';
import { PROJECT_ROOT } from '../hadoop/project-root.js';
import { builtProgram } from '../support/banyan.js';
import { startBlockLayer, startShim, temporaryDirectory } from '../support/block-layer.js';
import { startPostgres } from '../support/postgres.js';
import {
  beginRecovery,
  expectContent,
  finishRecovery,
  identityOf,
  openPipeline,
  replicaFiles,
  writeBlock,
} from './transfer-client.js';

let postgres;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres.close());

test('a node comes back as itself, on its ports if they are free', async () => {
  const layer = await startBlockLayer(postgres);
  const node = await startShim(layer.address);
  const content = randomBytes(3000);
  await writeBlock([node], layer.block(1n), content);
  const identity = identityOf(node);
  await expect(startShim(layer.address, node)).rejects.toThrow('is in use');
  await node.close();

  const again = await startShim(layer.address, node);
  expect(identityOf(again)).toEqual(identity);
  expect(again.address).toEqual(node.address);
  await again.close();

  const squatter = createServer();
  await listen(squatter, node.address);
  onTestFinished(() => void squatter.close());
  const moved = await startShim(layer.address, node);
  expect(await layer.published()).toMatchObject([
    { uuid: identity.uuid, transferPort: moved.address.port, storages: [{ used: 3000 }] },
  ]);
  await expectContent(moved, layer.block(1n), content);
});

test('a node refuses another cluster, while it runs and at its next start', async () => {
  const layer = await startBlockLayer(postgres);
  const node = await startShim(layer.address);
  await writeBlock([node], layer.block(1n), randomBytes(10));
  await layer.stopManager();
  const other = await startBlockLayer(postgres, {}, layer.address.port);

  expect((await node.failure).message).toContain(`belongs to cluster ${layer.cluster.clusterId}`);
  await node.close();
  await expect(startShim(other.address, node)).rejects.toThrow('holds the blocks of cluster');
  expect(await other.published()).toEqual([]);
  expect(replicaFiles(node)).toHaveLength(2);
});

test('a directory that cannot be understood is refused', async () => {
  const layer = await startBlockLayer(postgres);
  const directory = temporaryDirectory();
  const start = () => startShim(layer.address, { directory });

  mkdirSync(join(directory, 'current'));
  await expect(start()).rejects.toThrow('no datanode.json');
  writeFileSync(join(directory, 'datanode.json'), '{"format": 2}');
  await expect(start()).rejects.toThrow('it has format 2');
  writeFileSync(join(directory, 'datanode.json'), '{"format": 1}');
  await expect(start()).rejects.toThrow('its uuid is missing');
});

test.each([
  ['block', 0],
  ['meta', 1],
])('a finalization that left the %s file behind is finished', async (_, index) => {
  const layer = await startBlockLayer(postgres);
  const node = await startShim(layer.address);
  const content = randomBytes(3000);
  await writeBlock([node], layer.block(1n), content);
  await node.close();
  const files = replicaFiles(node);
  const unfinished = join(node.directory, 'current', layer.cluster.blockPoolId, 'current/rbw');
  renameSync(join(node.directory, files[index]), join(unfinished, basename(files[index])));

  await expectContent(await startShim(layer.address, node), layer.block(1n), content);
  expect(replicaFiles(node)).toEqual(files);
});

test('a start clears away a lone meta file, but never data', async () => {
  const layer = await startBlockLayer(postgres);
  const node = await startShim(layer.address);
  for (const id of [1n, 2n]) await writeBlock([node], layer.block(id), randomBytes(10));
  await node.close();
  const [firstBlock, , secondBlock, secondMeta] = replicaFiles(node);
  for (const file of [firstBlock, secondMeta]) rmSync(join(node.directory, file));

  const restarted = await startShim(layer.address, node);
  expect(replicaFiles(node)).toEqual([secondBlock]);
  expect(restarted.log.join()).toContain('blk_2, which is no part of a whole replica');
  expect(await layer.replicas()).toEqual([]);
});

test('data that got ahead of its checksum costs no acknowledged byte', async () => {
  const layer = await startBlockLayer(postgres);
  const node = await startShim(layer.address);
  const content = randomBytes(700);
  await (await openPipeline([node], layer.block(1n))).send(0, content);
  await node.close();
  appendFileSync(join(node.directory, replicaFiles(node)[0]), randomBytes(2000));

  await expectContent(await startShim(layer.address, node), layer.block(1n), content);
  expect(await layer.replicas()).toEqual([{ id: 1n, stamp: 1001, length: 700, finalized: false }]);
});

test('unfinished replicas that cannot be read do not keep the node from starting', async () => {
  const layer = await startBlockLayer(postgres);
  const node = await startShim(layer.address);
  const content = randomBytes(700);
  for (const id of [1n, 2n, 3n])
    await (await openPipeline([node], layer.block(id))).send(0, content);
  await node.close();
  const [first, firstMeta, second] = replicaFiles(node).map((file) => join(node.directory, file));
  // A header whose chunk size is 0, and a block file whose every read fails.
  writeFileSync(firstMeta, Buffer.of(0, 1, 2, 0, 0, 0, 0));
  rmSync(second);
  mkdirSync(join(second, 'entry'), { recursive: true });

  const restarted = await startShim(layer.address, node);
  for (const path of [first, second]) expect(restarted.log.join()).toContain(`replica ${path}: `);
  await expectContent(restarted, layer.block(3n), content);
});

test('a finalized replica that cannot be read does not keep the node from starting', async () => {
  const layer = await startBlockLayer(postgres);
  const node = await startShim(layer.address);
  const content = randomBytes(700);
  for (const id of [1n, 2n]) await writeBlock([node], layer.block(id), content);
  await node.close();
  const path = join(node.directory, replicaFiles(node)[0]);
  rmSync(path);
  symlinkSync(path, path);

  const restarted = await startShim(layer.address, node);
  expect(restarted.log.join()).toContain(`unreadable replica ${path}: `);
  await expectContent(restarted, layer.block(2n), content);
  expect(await layer.replicas()).toMatchObject([{ id: 2n }]);
});

test.each([
  [999, 1001],
  [1002, 1002],
])(
  'of a replica with stamp 1001 and one in rbw with %i, the newer counts',
  async (stamp, newer) => {
    const layer = await startBlockLayer(postgres);
    const node = await startShim(layer.address);
    const content = randomBytes(700);
    await writeBlock([node], layer.block(1n), content);
    await node.close();
    const [data, meta] = replicaFiles(node).map((file) => join(node.directory, file));
    const unfinished = join(node.directory, 'current', layer.cluster.blockPoolId, 'current/rbw');
    copyFileSync(data, join(unfinished, 'blk_1'));
    copyFileSync(meta, join(unfinished, `blk_1_${stamp}.meta`));
    const files = replicaFiles(node);

    await expectContent(await startShim(layer.address, node), layer.block(1n, newer), content);
    expect(await layer.replicas()).toMatchObject([{ stamp: newer, finalized: newer === 1001 }]);
    expect(replicaFiles(node)).toEqual(files);
  },
);

const sumOfChunk = (index: number) => 7 + 4 * index;

test.each([
  ['a page of data that was never written', (data) => data.fill(0, 8192, 12_288), 0, 8192],
  ['checksums that were never written', (_, meta) => meta.fill(0, 512, 1024), 0, 126 * 512],
  [
    'a checksum from an earlier sync',
    (_, meta, old) => old.copy(meta, sumOfChunk(1), sumOfChunk(1)),
    0,
    700,
  ],
  ['a gap among the bytes on record', (data) => data.fill(0, 8192, 12_288), 8200, 700_000],
  ['a flipped bit', (data) => (data[9000] ^= 1), 0, 700_000],
])('after a power cut, a recovery meets %s', async (_, spoil, numBytes, newLength) => {
  const layer = await startBlockLayer(postgres);
  const node = await startShim(layer.address);
  const block = layer.block(1n);
  const content = Buffer.alloc(700_000, 'no zeros');
  const pipeline = await openPipeline([node], block);
  await pipeline.send(0, content.subarray(0, 700), { syncBlock: true });
  const paths = replicaFiles(node).map((file) => join(node.directory, file));
  const syncedMeta = readFileSync(paths[1]);
  await pipeline.send(512, content.subarray(512));
  await node.close();
  const files = paths.map((path) => readFileSync(path));
  spoil(...files, syncedMeta);
  for (const [index, path] of paths.entries()) writeFileSync(path, files[index]);

  const restarted = await startShim(layer.address, node);
  const answer = await beginRecovery(restarted, { ...block, numBytes }, 1002);
  expect(answer.block.numBytes).toBe(newLength);
  const update = { block: { ...block, numBytes: newLength }, recoveryId: 1002, newLength };
  await finishRecovery(restarted, update);
  await expectContent(restarted, layer.block(1n, 1002), content.subarray(0, 700));
  expect(readFileSync(join(node.directory, replicaFiles(node)[0]))).toHaveLength(newLength);
});

async function startShimProcess(blockManager, directory: string) {
  const [command] = builtProgram();
  const built = (path: string) => pathToFileURL(join(PROJECT_ROOT, 'dist', path)).href;
  const script = `
    const { startDataNode } = await import('${built('datanode-shim/datanode.js')}');
    const { readSettings } = await import('${built('settings/settings.js')}');
    process.stdin.resume().on('end', () => process.exit());
    const settings = readSettings({ 'dfs.blocksize': '1m' });
    const node = await startDataNode({ ...JSON.parse(process.argv[1]), settings, logger: console });
    console.log('port', node.address.port + '.');`;
  const options = JSON.stringify({ directory, host: '127.0.0.1', blockManager });
  const args = ['--input-type=module', '-e', script, options];
  const child = new Child({ name: 'The shim', command, args });
  onTestFinished(() => child.stop('SIGKILL'));
  const [, port] = await child.waitForLog(/port (\d+)\./, 60_000);
  return { child, directory, address: { host: '127.0.0.1', port: Number(port) } };
}

test('acknowledged bytes survive SIGKILL', async () => {
  const layer = await startBlockLayer(postgres);
  const directory = temporaryDirectory();
  const content = randomBytes(40_000);
  let nextId = 1n;
  let node = await startShimProcess(layer.address, directory);

  await fc.assert(
    fc.asyncProperty(fc.integer({ min: 1, max: 300 }), async (killAtAck) => {
      const acknowledged = new Map();
      let acks = 0;
      const keepWriting = async () => {
        for (;;) {
          const block = layer.block(nextId++);
          const pipeline = await openPipeline([node], block);
          for (let length = 0; length < 20 * 333; length += 333) {
            const start = length - (length % 512);
            await pipeline.send(start, content.subarray(start, length + 333));
            acknowledged.set(block, length + 333);
            if (++acks === killAtAck) node.child.process.kill('SIGKILL');
          }
          await pipeline.finish(20 * 333);
        }
      };
      await Promise.allSettled(Array.from({ length: 4 }, keepWriting));
      expect(acks).toBeGreaterThanOrEqual(killAtAck);
      await node.child.exited;

      node = await startShimProcess(layer.address, directory);
      for (const [block, length] of acknowledged) {
        const visible = (await beginRecovery(node, block, 1002)).block.numBytes;
        expect(visible).toBeGreaterThanOrEqual(length);
        await expectContent(node, block, content.subarray(0, visible));
      }
    }),
    { numRuns: 5, endOnFailure: true },
  );
});
