/** A real NameNode, stock DataNodes, shims and Hadoop's client, shared by the tests of a file. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startDataNode } from '../../src/datanode-shim/datanode.js';
import { readSettings } from '../../src/settings/settings.js';
import { startHadoopDataNode, startHadoopNameNode } from '../hadoop/daemons.js';
import { startLineSession } from '../hadoop/line-session.js';
import { recordingLogger } from '../support/block-layer.js';
import { identityOf } from './transfer-client.js';

export const BLOCK_BYTES = 2 ** 18;

const SETTINGS = {
  'dfs.blocksize': BLOCK_BYTES,
  'dfs.namenode.fs-limits.min-block-size': 0,
  'dfs.heartbeat.interval': 1,
  'dfs.namenode.redundancy.interval.seconds': 1,
  'dfs.namenode.redundancy.considerLoad': false,
  'dfs.namenode.reconstruction.pending.timeout-sec': 3,
  'dfs.client.block.write.locateFollowingBlock.initial.delay.ms': 50,
  'dfs.client.block.write.locateFollowingBlock.retries': 12,
  'dfs.client.block.write.replace-datanode-on-failure.policy': 'ALWAYS',
};

async function startStock(url: string) {
  // Heartbeats out of step with the shims' give every node its turn to lead a recovery.
  const settings = { ...SETTINGS, 'dfs.heartbeat.interval': '170ms' };
  const daemon = await startHadoopDataNode(url, { settings });
  const logged = (pattern: RegExp) => pattern.exec(daemon.jvm.log)[1];
  const port = Number(logged(/Opened streaming server at \S*:(\d+)/));
  const ipcPort = Number(logged(/Opened IPC server at \S*:(\d+)/));
  const uuid = logged(/Datanode Uuid ([0-9a-f-]{36})/);
  return { ...daemon, address: { host: '127.0.0.1', port }, identity: { uuid, ipcPort } };
}

export async function startHdfsRig({ shimCount, shimSettings = {}, nameNodeSettings = {} }) {
  const root = mkdtempSync(join(tmpdir(), 'banyan-test-shims-'));
  const cleanups = [() => rmSync(root, { recursive: true, force: true })];
  const close = async () => {
    for (const cleanup of cleanups.reverse()) await cleanup();
  };

  async function startShim(blockManager, name: string) {
    const logger = recordingLogger();
    const directory = join(root, name);
    const shim = {
      directory,
      log: logger.lines,
      async start() {
        const settings = readSettings({ 'dfs.heartbeat.interval': '300ms', ...shimSettings });
        const options = { directory, host: '127.0.0.1', blockManager, settings, logger };
        Object.assign(shim, await startDataNode(options));
      },
    };
    await shim.start();
    cleanups.push(() => shim.close());
    return shim;
  }

  try {
    const settings = { ...SETTINGS, ...nameNodeSettings };
    const nameNode = await startHadoopNameNode({ settings });
    cleanups.push(nameNode.stop);
    const client = await startLineSession('StreamSession', nameNode.url, { settings: SETTINGS });
    cleanups.push(client.stop);
    const stock = await startStock(nameNode.url);
    cleanups.push(stock.stop);
    const shims = [];
    const addShim = async () => {
      shims.push(await startShim(nameNode.address, `shim${shims.length}`));
      return shims.at(-1);
    };
    while (shims.length < shimCount) await addShim();
    const poolId = identityOf(shims[0]).blockPoolId;
    const block = (blockId: bigint, generationStamp = 1001) => ({
      poolId,
      blockId,
      generationStamp,
    });
    return { nameNode, stock, shims, addShim, ask: client.ask, block, close };
  } catch (error) {
    await close();
    throw error;
  }
}
