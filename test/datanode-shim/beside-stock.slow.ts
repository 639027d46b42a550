/** Each operation between a shim and a stock DataNode, in both directions, over the protocols. */
import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { leadRecovery } from '../../src/datanode-shim/recovery/primary.js';
import { readSettings } from '../../src/settings/settings.js';
import { recordingLogger } from '../support/block-layer.js';
import { startHdfsRig } from './hdfs-rig.js';
import {
  beginRecovery,
  checksumOf,
  expectContent,
  finishRecovery,
  infoOf,
  openPipeline,
  recoveryOf,
  replaceBlock,
  replicaFiles,
  resumePipeline,
  transferBlock,
  visibleLength,
  writeBlock,
} from './transfer-client.js';

let rig;
let nextId = 5_000_000_000n;
beforeAll(async () => {
  // The NameNode knows none of these blocks, and would have them deleted.
  const nameNodeSettings = { 'dfs.namenode.startup.delay.block.deletion.sec': 3600 };
  rig = await startHdfsRig({ shimCount: 2, nameNodeSettings });
});
afterAll(() => rig.close());

const SUCCESS = ['SUCCESS', 'SUCCESS', 'SUCCESS'];
const newBlock = () => rig.block(nextId++);
const stamped = (block, generationStamp: number) => ({ ...block, generationStamp });
const pathsOf = (node, { blockId }) =>
  replicaFiles(node).filter((path) => path.includes(`blk_${blockId}`));

function expectSameFiles([first, ...others], block) {
  const filesOf = (node) =>
    pathsOf(node, block).map((path) => [
      path.replace(/^data\//, ''),
      readFileSync(join(node.directory, path), 'base64'),
    ]);
  expect(filesOf(first)).toHaveLength(2);
  for (const other of others) expect(filesOf(other)).toEqual(filesOf(first));
}

test.each([0, 1, 2])(
  'every stage of a write passes, with the stock node in place %i',
  async (place) => {
    const nodes = rig.shims.toSpliced(place, 0, rig.stock);
    const content = randomBytes(4000);
    const block = newBlock();
    let pipeline = await openPipeline(nodes, block);
    const send = async (start: number, end: number) =>
      expect(await pipeline.send(start, content.subarray(start, end))).toEqual(SUCCESS);
    const resume = async (stage: string, from: number, to: number, lengths, overrides?) => {
      pipeline = await resumePipeline(nodes, stamped(block, from), stage, to, lengths, overrides);
      expect(pipeline.response.status, stage).toBe('SUCCESS');
    };

    await send(0, 700);
    await send(512, 1500);
    await resume('PIPELINE_SETUP_STREAMING_RECOVERY', 1001, 1002, [700, 1500]);
    await send(512, 1500);
    await send(1024, 1600);
    await resume('PIPELINE_CLOSE_RECOVERY', 1002, 1003, [1600, 1600]);
    expectSameFiles(nodes, block);

    await resume('PIPELINE_SETUP_APPEND', 1003, 1004, [1600, 1600]);
    await resume('PIPELINE_SETUP_APPEND_RECOVERY', 1003, 1005, [1600, 1600]);
    await send(1600, 2048);
    await send(2048, 2100);
    expect(await pipeline.finish(2100)).toEqual(SUCCESS);
    expectSameFiles(nodes, block);

    const requestedChecksum = { type: 'CHECKSUM_CRC32', bytesPerChecksum: 512 };
    await resume('PIPELINE_SETUP_APPEND', 1005, 1005, [2100, 2100], { requestedChecksum });
    await send(2100, 2560);
    await send(2560, 4000);
    expect(await pipeline.finish(4000)).toEqual(SUCCESS);
    expectSameFiles(nodes, block);
    for (const node of nodes) await expectContent(node, stamped(block, 1005), content);
  },
);

test('a shim that refuses a pipeline behind a stock node is the one blamed', async () => {
  const [shim] = rig.shims;
  const block = newBlock();
  await (await openPipeline([rig.stock], block)).send(0, randomBytes(700));
  const stage = 'PIPELINE_SETUP_STREAMING_RECOVERY';
  const { response } = await resumePipeline([rig.stock, shim], block, stage, 1002, [700, 700]);

  expect(response).toMatchObject({
    status: 'ERROR',
    firstBadLink: `127.0.0.1:${shim.address.port}`,
  });
});

describe.each([
  ['a shim to a stock node', () => [rig.shims[0], rig.stock]],
  ['a stock node to a shim', () => [rig.stock, rig.shims[0]]],
])('from %s', (_, pair) => {
  const content = randomBytes(1_200_001);

  test('an unfinished replica is transferred, and the write goes on', async () => {
    const [source, target] = pair();
    const block = newBlock();
    await (await openPipeline([source], block)).send(0, content.subarray(0, 700));

    expect((await transferBlock(source, block, target)).status).toBe('SUCCESS');
    expect(await visibleLength(target, block)).toBe(700);
    const stage = 'PIPELINE_SETUP_STREAMING_RECOVERY';
    const pipeline = await resumePipeline(pair(), block, stage, 1002, [700, 700]);
    await pipeline.send(512, content.subarray(512));
    await pipeline.finish(content.length);
    expectSameFiles(pair(), block);
  });

  test('a finalized replica is transferred over an outdated one', async () => {
    const [source, target] = pair();
    const block = newBlock();
    await writeBlock([target], stamped(block, 1000), randomBytes(10));
    await writeBlock([source], block, content);

    expect((await transferBlock(source, block, target)).status).toBe('SUCCESS');
    expectSameFiles(pair(), block);
  });

  test('a replica is moved, unless it is corrupt', async () => {
    const [source, target] = pair();
    const [sound, corrupt] = [newBlock(), newBlock()];
    for (const block of [sound, corrupt]) await writeBlock([source], block, content);
    writeFileSync(join(source.directory, pathsOf(source, corrupt)[0]), randomBytes(content.length));

    expect((await replaceBlock(target, sound, source)).status).toBe('SUCCESS');
    expectSameFiles(pair(), sound);
    expect((await replaceBlock(target, corrupt, source)).status).toMatch(/^ERROR/);
    await expect.poll(() => pathsOf(target, corrupt)).toEqual([]);
  });
});

test('block checksums equal those of a stock node, for any length', async () => {
  const nodes = [rig.shims[0], rig.stock];
  const checksums = fc.record({
    type: fc.constantFrom('CHECKSUM_CRC32C', 'CHECKSUM_CRC32'),
    bytesPerChecksum: fc.constantFrom(1, 100, 512),
  });
  const lengths = fc.oneof(fc.integer({ min: 1, max: 70_000 }), fc.constant(51_200));
  await fc.assert(
    fc.asyncProperty(checksums, lengths, lengths, async (requestedChecksum, length, part) => {
      const block = newBlock();
      await writeBlock(nodes, block, randomBytes(length), { requestedChecksum });
      for (const type of ['MD5CRC', 'COMPOSITE_CRC']) {
        for (const numBytes of [length, part]) {
          const [ours, theirs] = await Promise.all(
            nodes.map((node) => checksumOf(node, { ...block, numBytes }, type)),
          );
          expect(theirs.status).toBe('SUCCESS');
          expect(ours).toEqual(theirs);
        }
      }
    }),
    { numRuns: 20 },
  );
});

test('calls are answered and refused as by a stock node', async () => {
  const [block, absent] = [newBlock(), newBlock()];
  // Once a stock node has refused to recover a replica, its next try stalls for a minute.
  const [outdated, overtaken] = [newBlock(), newBlock()];
  const update = {
    block: { ...block, numBytes: 700 },
    recoveryId: 1005,
    newBlockId: block.blockId,
  };
  async function outcomesOn(node) {
    for (const each of [block, outdated, overtaken]) {
      await (await openPipeline([node], each)).send(0, randomBytes(700));
    }
    const outcomes = [];
    for (const call of [
      () => visibleLength(node, absent),
      ...[1000, 1001, 1002].map((stamp) => () => visibleLength(node, stamped(block, stamp))),
      () => beginRecovery(node, absent, 1005),
      () => beginRecovery(node, stamped(outdated, 1002), 1005),
      () => beginRecovery(node, overtaken, 1001),
      () => finishRecovery(node, { ...update, newLength: 600 }),
      ...[1005, 1005, 1004].map((id) => () => beginRecovery(node, block, id)),
      () => visibleLength(node, block),
      () => finishRecovery(node, { ...update, recoveryId: 1004, newLength: 600 }),
      () => finishRecovery(node, { ...update, newLength: 600 }).then(Object.keys),
      () => beginRecovery(node, block, 1006),
    ]) {
      outcomes.push(await call().catch((error) => error.javaClass));
    }
    return outcomes;
  }

  expect(await outcomesOn(rig.shims[0])).toEqual(await outcomesOn(rig.stock));
});

test('a truncation that reached only the stock node succeeds when it is tried again', async () => {
  const nodes = [rig.stock, ...rig.shims];
  const block = { ...newBlock(), numBytes: 3000 };
  const content = randomBytes(3000);
  await writeBlock(nodes, block, content);
  for (const node of nodes) await beginRecovery(node, block, 1002);
  await finishRecovery(rig.stock, {
    block,
    recoveryId: 1002,
    newLength: 1234,
    newBlockId: block.blockId,
  });

  const context = {
    settings: readSettings(),
    logger: recordingLogger(),
    signal: new AbortController().signal,
  };
  const outcome = await leadRecovery(context, {
    ...recoveryOf(block, 1003, nodes.map(infoOf)),
    truncateBlock: { blockId: block.blockId, genStamp: 1003, numBytes: 1234 },
  });
  expect(outcome).toMatchObject({
    newLength: 1234,
    deleteBlock: false,
    newTaragets: { length: 3 },
  });
  expectSameFiles(nodes, block);
  await expectContent(rig.shims[0], stamped(block, 1003), content.subarray(0, 1234));
});
