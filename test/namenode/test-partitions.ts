import { expect, onTestFinished } from 'vitest';
import { CoordinationHub } from '../../src/cluster/coordination-hub.js';
import { Peers } from '../../src/cluster/peers.js';
import { PeerProtocol } from '../../src/protocol/banyan/peer-protocol.js';
import { startRouter } from '../../src/proxy/router.js';
import { readSettings } from '../../src/settings/settings.js';
import { expectBalancedBooks } from './quota-books.js';
import { connectTo, SECRET, type NameNodeOptions } from './test-namenode.js';

/** Rows that nothing leads to, and directories whose totals are not those of their children. */
const FAULTS_OF_TREE = `
  WITH RECURSIVE reachable AS (
    SELECT id FROM banyan.inodes WHERE parent_id = 0
    UNION SELECT inodes.id FROM banyan.inodes JOIN reachable ON parent_id = reachable.id
  )
  SELECT 'unreachable' AS fault, name FROM banyan.inodes WHERE id NOT IN (SELECT id FROM reachable)
  UNION ALL
  SELECT 'stored twice', min(name) FROM banyan.inodes GROUP BY id HAVING count(*) > 1
  UNION ALL
  SELECT 'wrong totals', name FROM banyan.inodes parent
   WHERE is_directory AND (file_count, directory_count, length, space) <> (
     SELECT count(*) FILTER (WHERE NOT is_directory), count(*) FILTER (WHERE is_directory),
            coalesce(sum(length) FILTER (WHERE NOT is_directory), 0),
            coalesce(sum(space) FILTER (WHERE NOT is_directory), 0)
       FROM banyan.inodes WHERE parent_id = parent.id)`;

/** Three NameNodes and a proxy in this process, on one database, for one test. */
export async function startPartitions(
  namenodes,
  mounts: Record<string, string> = {},
  given: NameNodeOptions = {},
) {
  const hub = new CoordinationHub();
  const options = { coordinate: () => hub.connect(), ...given };
  const url = await namenodes.createDatabase();
  const nn1 = await namenodes.startOn(url, 'nn1', options);
  const [nn2, nn3] = await Promise.all(
    ['nn2', 'nn3'].map((id) => namenodes.startOn(url, id, options)),
  );
  const all = [nn1, nn2, nn3];

  const coordination = await options.coordinate();
  const proxy = await startRouter({
    address: { host: '127.0.0.1', port: 0 },
    coordination,
    secret: SECRET,
    settings: readSettings(options.settings),
    logger: nn1.logger,
  });
  const peers = new Peers({ coordination, secret: SECRET, timeoutMs: 60_000 });
  onTestFinished(async () => {
    peers.close();
    await proxy.close();
    await coordination.close();
  });

  const cluster = {
    nn1,
    nn2,
    nn3,
    all,
    proxy,
    peers,
    coordination,
    /** The superuser's connection to the proxy. */
    hdfs: await connectTo(proxy),
    connect: (user?: string) => connectTo(proxy, user),

    changeMount(action: string, path: string, namenode?: string, through = 'nn1') {
      return peers.call(through, PeerProtocol.methods.changeMounts, { action, path, namenode });
    },

    flush: () => Promise.all(all.map(({ id }) => peers.call(id, PeerProtocol.methods.flush, {}))),

    /** Waits until every process has heard of all three NameNodes. */
    async joined() {
      const views = () =>
        [...all.map((node) => node.coordination), coordination].map(({ view }) => view);
      await expect.poll(() => views().map(({ members }) => members.length)).toEqual([3, 3, 3, 3]);
    },

    /** Waits until nothing is frozen, and then checks the stored tree. */
    async expectSound() {
      await expect.poll(() => all.map((node) => node.namenode.stats().freezes)).toEqual([0, 0, 0]);
      await cluster.flush();
      await expect.poll(() => nn1.count('reap_queue')).toBe(0);
      expect(await nn1.sql(FAULTS_OF_TREE)).toEqual([]);
      await expectBalancedBooks(nn1);
    },
  };

  await cluster.joined();
  for (const [path, namenode] of Object.entries(mounts))
    await cluster.changeMount('add', path, namenode);
  return cluster;
}
