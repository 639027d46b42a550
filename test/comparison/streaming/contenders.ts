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

const settingsOf = (syncsOnClose: boolean) => ({
  'dfs.heartbeat.interval': HEARTBEAT,
  'dfs.datanode.synconclose': String(syncsOnClose),
});
const describe = (syncsOnClose: boolean) => (syncsOnClose ? 'syncing' : 'not syncing');

export function shim(syncsOnClose: boolean): Kind {
  return {
    name: `Shim, ${describe(syncsOnClose)}`,
    async start({ address }, parentDirectory) {
      const script = fileURLToPath(new URL('shim-process.js', import.meta.url));
      const directory = await mkdtemp(join(parentDirectory, 'shim-'));
      const settings = JSON.stringify(settingsOf(syncsOnClose));
      const args = [script, directory, String(address.port), settings];
      const child = new Child({ name: 'The shim', command: process.execPath, args });
      const [, port] = await child.waitForLog(/Serving on port (\d+)\./, DEFAULT_TIMEOUT_MS);
      return { port: Number(port), stop: () => child.stop() };
    },
  };
}

export function stock(syncsOnClose: boolean): Kind {
  return {
    name: `Stock, ${describe(syncsOnClose)}`,
    async start({ url }, parentDirectory) {
      const daemon = await startHadoopDataNode(url, {
        settings: settingsOf(syncsOnClose),
        jvmFlags: FAST_JVM,
        parentDirectory,
      });
      const opened = /Opened streaming server at \S*:(\d+)/;
      const [, port] = await daemon.jvm.waitForLog(opened, DEFAULT_TIMEOUT_MS);
      return { port: Number(port), stop: () => daemon.stop() };
    },
  };
}
