/** The kinds of DataNode under comparison. Each node is a process, and all share one NameNode. */
import { mkdtemp } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Child } from '../../hadoop/child.js';
import { startHadoopDataNode, type HadoopNameNode } from '../../hadoop/daemons.js';
import { DEFAULT_TIMEOUT_MS } from '../../hadoop/java.js';

export interface RunningNode {
  readonly port: number;
  stop(): Promise<void>;
}

export interface Kind {
  readonly name: string;
  start(nameNode: HadoopNameNode, parentDirectory: string): Promise<RunningNode>;
}

export const HEARTBEAT = '1s';
export const FAST_JVM = ['-Xms1g', '-Xmx1g', '-XX:+UseParallelGC'];

export const SHIM: Kind = {
  name: 'Shim',
  async start({ address }, parentDirectory) {
    const script = fileURLToPath(new URL('shim-process.js', import.meta.url));
    const directory = await mkdtemp(join(parentDirectory, 'shim-'));
    const args = [script, directory, String(address.port), HEARTBEAT];
    const shim = new Child({ name: 'The shim', command: process.execPath, args });
    const [, port] = await shim.waitForLog(/Serving on port (\d+)\./, DEFAULT_TIMEOUT_MS);
    return { port: Number(port), stop: () => shim.stop() };
  },
};

function stock(name: string, syncsOnClose: boolean): Kind {
  const settings = {
    'dfs.heartbeat.interval': HEARTBEAT,
    'dfs.datanode.synconclose': syncsOnClose,
  };
  return {
    name,
    async start({ url }, parentDirectory) {
      const daemon = await startHadoopDataNode(url, {
        settings,
        jvmFlags: FAST_JVM,
        parentDirectory,
      });
      const opened = /Opened streaming server at \S*:(\d+)/;
      const [, port] = await daemon.jvm.waitForLog(opened, DEFAULT_TIMEOUT_MS);
      return { port: Number(port), stop: () => daemon.stop() };
    },
  };
}

/** Like the shim, it has a block on the disk before it acknowledges the block's end. */
export const SYNCING_STOCK = stock('Stock, syncing', true);
export const DEFAULT_STOCK = stock('Stock, not syncing', false);
