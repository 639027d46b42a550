/** The two clusters that outside judges compare. Each has two DataNodes of its own kind. */
import { withAdminApi } from '../../src/cli/cluster-access.js';
import { findFreeAddress } from '../../src/cli/processes/ports.js';
import { sendMountChange } from '../../src/proxy/admin-client.js';
import { startHadoopDataNode, startHadoopNameNode } from '../hadoop/daemons.js';
import { settingFlags } from '../hadoop/java.js';
import { startCluster } from '../support/cluster.js';

export interface Contender {
  readonly url: string;
  readonly webUrl: string;
  stop(): Promise<unknown>;
}

const DATANODES = 2;

const SETTINGS = {
  'dfs.replication': DATANODES,
  'dfs.namenode.fs-limits.min-block-size': 0,
  // Lease recovery and truncation wait for a heartbeat.
  'dfs.heartbeat.interval': '1s',
};

export async function startHdfs(): Promise<Contender> {
  const { host, port } = await findFreeAddress(0);
  const settings = { ...SETTINGS, 'dfs.namenode.http-address': `${host}:${port}` };
  const nameNode = await startHadoopNameNode({ settings, hasSymlinks: true });
  const daemons = [nameNode];
  const stop = () => Promise.all(daemons.map((daemon) => daemon.stop()));
  try {
    while (daemons.length <= DATANODES) {
      daemons.push(await startHadoopDataNode(nameNode.url, { settings: SETTINGS }));
    }
  } catch (error) {
    await stop();
    throw error;
  }
  return { url: nameNode.url, webUrl: `webhdfs://${host}:${port}`, stop };
}

/** Three NameNodes. `mounts` gives the NameNode of each path; the root is on `nn1`. */
export async function startBanyan(mounts: Record<string, string>): Promise<Contender> {
  const flags = ['--datanodes', String(DATANODES), ...settingFlags(SETTINGS)];
  const cluster = await startCluster({ namenodes: 3, flags });
  try {
    return await withAdminApi({ dataDir: cluster.dataDir }, async (api) => {
      for (const [path, namenode] of Object.entries(mounts)) {
        await sendMountChange(api, { action: 'add', path, namenode });
      }
      return { url: cluster.url, webUrl: `webhdfs://${api.url.host}`, stop: () => cluster.close() };
    });
  } catch (error) {
    await cluster.close();
    throw error;
  }
}
