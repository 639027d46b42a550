/** The life of blocks on three NameNodes, with Hadoop's client and real DataNodes of either kind. */
import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { startHadoopDataNode, startHadoopNameNode } from '../hadoop/daemons.js';
import { FsShell } from '../hadoop/fs-shell.js';
import { runHadoopTool } from '../hadoop/java.js';
import { NO_TIMED_FLUSH, useNameNodes } from '../namenode/test-namenode.js';
import {
  BLOCK_BYTES,
  blockFiles,
  digest,
  HADOOP_SETTINGS,
  KINDS,
  PATIENTLY,
  startClient,
  startRealCluster,
} from './real-datanodes.js';

const namenodes = useNameNodes();
const EXCLUDE = 'dfs.hosts.exclude';
/** Several times as long as the block manager waits for anything. */
const HOLD_MS = Number(process.env.BANYAN_TEST_HOLD_MS ?? 12_000);
const SAMPLE = randomBytes(4 * BLOCK_BYTES);

let hdfs;
const daemons = [];
beforeAll(async () => {
  const settings = { ...HADOOP_SETTINGS, 'dfs.heartbeat.interval': 1, 'dfs.replication': 1 };
  daemons.push((hdfs = await startHadoopNameNode({ settings })));
  daemons.push(await startHadoopDataNode(hdfs.url, { settings }));
});
afterAll(() => Promise.all(daemons.map(({ stop }) => stop())));

/** Changes a file in every way, and returns its bytes and checksums after each. */
async function editFile(url: string, client, directory: string, replication: number) {
  const shell = await FsShell.start(url, { settings: HADOOP_SETTINGS });
  onTestFinished(() => shell.stop());
  const { ask } = client;
  const path = `${directory}/file`;
  const append = async (length: number) => {
    await ask('append', path);
    await ask('write', path, SAMPLE.subarray(-length));
    await ask('close', path);
  };
  const truncate = async (length: number) => {
    await ask('truncate', path, length);
    await client.awaitClosed(path);
  };
  const concat = async () => {
    await client.put(`${directory}/one`, SAMPLE.subarray(5, BLOCK_BYTES + 777), replication);
    await client.put(`${directory}/two`, SAMPLE.subarray(9, 1000), replication);
    await shell.ok(['-concat', path, `${directory}/one`, `${directory}/two`]);
  };
  const states = [];
  for (const change of [
    () => client.put(path, SAMPLE.subarray(0, 2 * BLOCK_BYTES + 700), replication),
    () => append(100),
    () => append(BLOCK_BYTES),
    () => truncate(2 * BLOCK_BYTES),
    () => append(3000),
    () => truncate(BLOCK_BYTES + 1234),
    concat,
    () => append(BLOCK_BYTES),
    () => truncate(BLOCK_BYTES + 5000),
  ]) {
    await change();
    const checksums = ['MD5MD5CRC', 'COMPOSITE_CRC'].map((mode) => ({
      settings: { 'dfs.checksum.combine.mode': mode },
    }));
    states.push(await client.read(path));
    for (const options of checksums)
      states.push((await shell.ok(['-checksum', path], options)).replace(path, ''));
  }
  return states;
}

let reference;
const editedOnHdfs = () =>
  (reference ??= startClient(hdfs.url).then((client) => editFile(hdfs.url, client, '/a', 1)));

describe.each(KINDS)('with $name', (kind) => {
  it('files are edited as on HDFS, and outlive their writers, their nodes and their disks', async () => {
    const cluster = await startRealCluster(namenodes, kind, 4);
    const { client } = cluster;
    const { ask } = client;
    const expected = await editedOnHdfs();
    expect(await editFile(cluster.url, client, '/a', 3)).toEqual(expected);
    expect(new Set(expected).size).toBe(expected.length);

    // A writer is killed after hflush. One of its files has moved to another partition since.
    const writer = await startClient(cluster.url);
    const flushed = SAMPLE.subarray(0, BLOCK_BYTES + 4321);
    for (const path of ['/a/stays', '/a/moves']) {
      await writer.ask('create', path, 3);
      await writer.ask('write', path, flushed.subarray(0, 100));
      await writer.ask('hflush', path);
      expect(await client.read(path)).toBe(digest(flushed.subarray(0, 100)));
      await writer.ask('write', path, flushed.subarray(100));
      await writer.ask('hflush', path);
    }
    await cluster.hdfs.call('mkdirs', { src: '/b' });
    await cluster.hdfs.call('rename2', { src: '/a/moves', dst: '/b/moved' });
    await writer.stop();
    for (const path of ['/a/stays', '/b/moved']) {
      expect(await ask('recoverLease', path)).toBe('false');
      await client.awaitClosed(path);
      expect((await cluster.hdfs.stat(path)).length).toBe(flushed.length);
      expect(await client.read(path)).toBe(digest(flushed));
    }

    // A DataNode is killed in mid-write.
    await ask('create', '/b/broken', 3);
    await ask('write', '/b/broken', SAMPLE.subarray(0, 1.5 * BLOCK_BYTES));
    await ask('hflush', '/b/broken');
    await cluster.kill(cluster.nodeAt((await ask('pipeline', '/b/broken')).split(',')[1]));
    await ask('write', '/b/broken', SAMPLE.subarray(1.5 * BLOCK_BYTES));
    await ask('close', '/b/broken');
    expect(await client.read('/b/broken')).toBe(digest(SAMPLE));
    const all = ['/a/file', '/a/stays', '/b/moved', '/b/broken'];
    await expect
      .poll(async () => new Set(await cluster.copiesOf(...all)), PATIENTLY)
      .toEqual(new Set([3]));
    await expect.poll(() => cluster.log.join(), PATIENTLY).toContain(' is dead');
    await cluster.settled();

    // A replica is damaged on its disk, and there is no fourth node to take a new one.
    const [{ b }] = await cluster.blocksOf('/b/broken');
    const stored = () => cluster.nodes.map((node) => blockFiles(node).get(`blk_${b.blockId}`));
    const good = SAMPLE.subarray(0, BLOCK_BYTES);
    writeFileSync(
      stored()[0],
      good.map((byte, at) => byte ^ Number(at === 70_000)),
    );
    await expect
      .poll(async () => {
        expect(await client.read('/b/broken')).toBe(digest(SAMPLE));
        return stored().map((path) => path && digest(readFileSync(path)));
      }, PATIENTLY)
      .toEqual([1, 2, 3].map(() => digest(good)));
    expect(cluster.log.join()).toContain(`corrupt replica of blk_${b.blockId}`);
  });

  it('a node is decommissioned under load, and the Balancer fills a new one', async () => {
    const cluster = await startRealCluster(namenodes, kind, 4, { files: { [EXCLUDE]: '' } });
    const { client } = cluster;
    const paths = [];
    const writeOne = async () => {
      const path = `${['', '/a', '/b'][paths.length % 3]}/${paths.length}`;
      await client.put(path, SAMPLE);
      paths.push(path);
    };
    while (paths.length < 8) await writeOne();
    const [leaver] = cluster.nodes;
    const stateOfLeaver = async () =>
      (await cluster.datanodes()).find(({ id }) => id.xferPort === leaver.port).adminState;
    const fewestCopies = async () => Math.min(...(await cluster.copiesOf(...paths)));

    cluster.writeFile(EXCLUDE, `127.0.0.1:${leaver.port}\n`);
    const refreshed = runHadoopTool(cluster.url, 'org.apache.hadoop.hdfs.tools.DFSAdmin', [
      '-refreshNodes',
    ]);
    for (let round = 0; (await stateOfLeaver()) !== 'DECOMMISSIONED'; round++) {
      expect(round, 'rounds of load').toBeLessThan(400);
      await (paths.length < 24 ? writeOne() : client.put('/a/scratch', SAMPLE));
      expect(await fewestCopies()).toBe(3);
      await sleep(200);
    }
    await cluster.kill(leaver);
    expect(await refreshed).toMatchObject({ exitCode: 0 });
    expect(await fewestCopies()).toBe(3);

    await cluster.add();
    for (const { capacity } of await cluster.datanodes()) expect(capacity).toBeLessThan(2 ** 28);
    const settings = {
      ...HADOOP_SETTINGS,
      'dfs.heartbeat.interval': 1,
      'dfs.balancer.getBlocks.min-block-size': 1,
      'dfs.namenode.redundancy.interval.seconds': 1,
    };
    const forDatanodes = `hdfs://127.0.0.1:${cluster.managerAddress.port}`;
    const balancer = 'org.apache.hadoop.hdfs.server.balancer.Balancer';
    const balanced = await runHadoopTool(forDatanodes, balancer, ['-threshold', '2'], {
      settings,
      timeoutMs: 200_000,
    });
    expect(balanced.stdout, balanced.stderr).toContain('The cluster is balanced');
    await expect
      .poll(async () => new Set(await cluster.copiesOf(...paths)), PATIENTLY)
      .toEqual(new Set([3]));
    const counts = cluster.nodes.map((node) => blockFiles(node).size);
    // Two percent of a node are ten blocks, on either side of the mean.
    expect(Math.max(...counts) - Math.min(...counts), `${counts}`).toBeLessThanOrEqual(22);
    for (const path of paths) expect(await client.read(path)).toBe(digest(SAMPLE));
  });

  it('no replica goes for a held flush, a restarted block manager or an older database', async () => {
    const cluster = await startRealCluster(namenodes, kind, 2, { settings: NO_TIMED_FLUSH });
    const { client } = cluster;
    const old = SAMPLE.subarray(0, BLOCK_BYTES + 100);
    await client.put('/a/old', old, 2);
    await cluster.settled();
    const restore = await cluster.backUp();
    const reported = () =>
      expect
        .poll(
          async () => (await cluster.datanodes()).every((node) => node.lastBlockReportTime > 0),
          PATIENTLY,
        )
        .toBe(true);
    await reported();

    await client.ask('append', '/a/old');
    await client.ask('write', '/a/old', SAMPLE.subarray(old.length));
    await client.ask('close', '/a/old');
    await client.put('/b/new', SAMPLE, 2);
    const onDisks = () =>
      cluster.nodes.map((node) =>
        Array.from(blockFiles(node).values(), (path) => digest(readFileSync(path))).sort(),
      );
    const before = onDisks();
    expect(before.flat()).toHaveLength(16);
    await cluster.stopManager();
    await cluster.startManager();
    await reported();
    await sleep(HOLD_MS);
    expect(await cluster.nn1.count('blocks')).toBe(2);
    expect(onDisks()).toEqual(before);

    await restore();
    await reported();
    await client.put('/b/fresh', SAMPLE, 2);
    await cluster.hdfs.call('delete', { src: '/b/fresh' });
    await cluster.settled(['undecided']);
    await expect.poll(onDisks, PATIENTLY).toEqual(before);
    expect(await client.read('/a/old')).toBe(digest(old));
  });

  it('a node of another cluster is refused, and keeps its blocks', async () => {
    const first = await startRealCluster(namenodes, kind, 1);
    await first.client.put('/file', SAMPLE, 1);
    const [node] = first.nodes;
    await first.kill(node);
    const second = await startRealCluster(namenodes, kind, 0);
    await expect(kind.start(second.proxy.address, node.directory)).rejects.toThrow(
      /Incompatible clusterIDs|cluster CID-/,
    );
    expect(await second.datanodes()).toEqual([]);
    expect(blockFiles(node).size).toBe(4);
  });
});
