/** The clusters that Hadoop's clients are run against. */
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';
import { withAdminApi } from '../../src/cli/cluster-access.js';
import { fetchMounts, sendMountChange } from '../../src/proxy/admin-client.js';
import { startCluster } from '../support/cluster.js';
import { Random, seedFor } from '../support/random.js';
import { startZooKeeper } from '../support/zookeeper.js';
import { clusterFlags } from './sample-files.js';

export const PARTITIONED = [
  { name: 'three NameNodes and the supervisor', namenodes: 3, datanodes: 1 },
  { name: 'three NameNodes and ZooKeeper', namenodes: 3, datanodes: 3, hasZooKeeper: true },
];

export const SHAPES = [
  { name: 'one DataNode', namenodes: 1, datanodes: 1 },
  { name: 'three DataNodes', namenodes: 1, datanodes: 3 },
  ...PARTITIONED,
];

/** A cluster for one test. */
export async function startShape({ namenodes, datanodes, hasZooKeeper }) {
  const zooKeeper = hasZooKeeper ? await startZooKeeper() : undefined;
  onTestFinished(() => zooKeeper?.close());
  const flags = clusterFlags(datanodes);
  const cluster = await startCluster({ flags, namenodes, zookeeper: zooKeeper?.newChroot() });
  onTestFinished(() => cluster.close());
  return cluster;
}

/** With several NameNodes, mounts on these paths come, go and move at random during `work`. */
export async function whileMountsMove(cluster, paths: string[], work: () => Promise<unknown>) {
  const { processes } = await cluster.status();
  const ids = processes.filter(({ role }) => role === 'namenode').map(({ id }) => id);
  if (ids.length === 1) return void (await work());

  const random = new Random(seedFor('moving mounts'));
  await withAdminApi({ dataDir: cluster.dataDir }, async (admin) => {
    let { mounts } = await fetchMounts(admin);
    async function change(path: string) {
      const owner = mounts.find((mount) => mount.path === path)?.namenode;
      const namenode = random.pick(ids.filter((id) => id !== owner));
      const removes = owner && path !== '/' && random.chance(0.2);
      const body = removes ? { action: 'remove' } : { action: owner ? 'move' : 'add', namenode };
      ({ mounts } = await sendMountChange(admin, { ...body, path }));
    }
    for (const path of paths) await change(path);

    let isDone = false;
    let changes = 0;
    const shuffle = async () => {
      for (; !isDone; changes++) await change(random.pick(['/', ...paths])).then(() => sleep(30));
    };
    const ends = await Promise.allSettled([shuffle(), work().finally(() => (isDone = true))]);
    for (const end of ends) if (end.status === 'rejected') throw end.reason;
    expect(changes).toBeGreaterThan(0);
  });
}
