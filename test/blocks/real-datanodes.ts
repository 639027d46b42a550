/** DataNodes of either kind as processes of their own, and Hadoop's client, around a block cluster. */
import { createHash } from 'node:crypto';
import { readdirSync, statfsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { Child } from '../hadoop/child.js';
import { startHadoopDataNode } from '../hadoop/daemons.js';
import { DEFAULT_TIMEOUT_MS } from '../hadoop/java.js';
import { startLineSession } from '../hadoop/line-session.js';
import { temporaryDirectory } from '../support/block-layer.js';
import { startBlockCluster } from './block-cluster.js';

export const BLOCK_BYTES = 2 ** 18;
/** Small, so that a little data is a share of it that the Balancer minds. */
const CAPACITY = 2 ** 27;
export const PATIENTLY = { timeout: 120_000, interval: 100 };

export const HADOOP_SETTINGS = {
  'dfs.blocksize': BLOCK_BYTES,
  'dfs.namenode.fs-limits.min-block-size': 0,
  'dfs.heartbeat.interval': '300ms',
  'ipc.client.connect.max.retries': 1,
};

/** Dead after 11 s. */
const OUR_SETTINGS = {
  'dfs.heartbeat.interval': '300ms',
  'dfs.namenode.stale.datanode.interval': '8s',
  'dfs.namenode.heartbeat.recheck-interval': '4s',
  'dfs.namenode.replication.max-streams': '8',
};

async function startStock({ port }, directory = temporaryDirectory()) {
  const { blocks, bsize } = statfsSync(tmpdir());
  const settings = {
    ...HADOOP_SETTINGS,
    'dfs.datanode.data.dir': `file://${directory}`,
    'dfs.datanode.round-robin-volume-choosing-policy.additional-available-space': 0,
    'dfs.datanode.same-disk-tiering.enabled': true,
    'dfs.datanode.same-disk-tiering.capacity-ratio.percentage': `[${(CAPACITY / (blocks * bsize)).toFixed(12)}]file://${directory}`,
  };
  const daemon = await startHadoopDataNode(`hdfs://127.0.0.1:${port}`, { settings });
  onTestFinished(daemon.stop);
  return {
    child: daemon.jvm,
    directory,
    port: Number(/Opened streaming server at \S*:(\d+)/.exec(daemon.jvm.log)[1]),
  };
}

async function startShim({ port }, directory = temporaryDirectory()) {
  const settings = {
    'dfs.heartbeat.interval': '300ms',
    'banyan.datanode.capacity': String(CAPACITY),
  };
  const args = [
    join(import.meta.dirname, 'shim-process.js'),
    directory,
    port,
    JSON.stringify(settings),
  ];
  const child = new Child({ name: 'The shim', command: process.execPath, args });
  onTestFinished(() => child.stop('SIGKILL'));
  const [, transferPort] = await child.waitForLog(/Ready on (\d+)\n/, DEFAULT_TIMEOUT_MS);
  return { child, directory, port: Number(transferPort) };
}

export const KINDS = [
  { name: 'stock DataNodes', start: startStock },
  { name: 'shims', start: startShim },
];

/** The paths of a node's finalized block files, by their names. */
export function blockFiles({ directory }): Map<string, string> {
  const found = new Map();
  const visit = (path: string) => {
    for (const entry of readdirSync(path, { withFileTypes: true })) {
      if (entry.isDirectory()) visit(join(path, entry.name));
      else if (/finalized/.test(path) && /^blk_\d+$/.test(entry.name))
        found.set(entry.name, join(path, entry.name));
    }
  };
  visit(directory);
  return found;
}

export const digest = (bytes: Buffer) =>
  `${bytes.length} bytes, ${createHash('sha1').update(bytes).digest('hex')}`;

export async function startClient(url: string) {
  const session = await startLineSession('StreamSession', url, { settings: HADOOP_SETTINGS });
  onTestFinished(session.stop);
  const { ask } = session;
  return {
    ...session,
    read: async (path: string) => digest(Buffer.from(await ask('read', path), 'base64')),
    async put(path: string, content: Buffer, replication = 3) {
      await ask('create', path, replication);
      await ask('write', path, content);
      await ask('close', path);
    },
    awaitClosed: (path: string) =>
      expect.poll(() => ask('isFileClosed', path), PATIENTLY).toBe('true'),
  };
}

/** Every other DataNode is given the block manager's address, and the rest that of the proxy. */
export async function startRealCluster(
  namenodes,
  kind,
  count: number,
  { settings = {}, files = {} } = {},
) {
  const cluster = await startBlockCluster(namenodes, { ...OUR_SETTINGS, ...settings }, files);
  const nodes = [];
  let started = 0;
  async function add() {
    const node = await kind.start(started++ % 2 ? cluster.managerAddress : cluster.proxy.address);
    nodes.push(node);
    await cluster.announceDatanodes();
    return node;
  }
  const [client] = await Promise.all([
    startClient(cluster.url),
    ...Array.from({ length: count }, add),
  ]);

  return {
    ...cluster,
    nodes,
    add,
    client,
    nodeAt: (port) => nodes.find((node) => node.port === Number(port)),
    async kill(node) {
      nodes.splice(nodes.indexOf(node), 1);
      await node.child.stop('SIGKILL');
    },
    /** For each block of these files, how many running nodes have it on their disks. */
    async copiesOf(...paths: string[]) {
      const blocks = (await Promise.all(paths.map(cluster.blocksOf))).flat();
      const stored = nodes.map(blockFiles);
      return blocks.map(({ b }) => stored.filter((names) => names.has(`blk_${b.blockId}`)).length);
    },
  };
}
