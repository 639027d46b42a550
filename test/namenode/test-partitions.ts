import { expect, onTestFinished } from 'vitest';
import { CoordinationHub } from '../../src/cluster/coordination-hub.js';
import { Peers } from '../../src/cluster/peers.js';
import { PeerProtocol } from '../../src/protocol/banyan/peer-protocol.js';
import { startRouter } from '../../src/proxy/router.js';
import { readSettings } from '../../src/settings/settings.js';
import { expectBalancedBooks } from './quota-books.js';
import { connectTo, SECRET, type NameNodeOptions } from './test-namenode.js';

/** Rows that nothing leads to, and directories whose totals are not those of their children. */
async function faultsOfTree(server) {
  // Citus cannot walk down a distributed table, so the statement gets a copy.
  const rows = await server.sql('SELECT * FROM banyan.inodes');
  return server.sql(
    `WITH RECURSIVE stored AS (
       SELECT * FROM json_populate_recordset(NULL::banyan.inodes, $1)
     ), reachable AS (
       SELECT id FROM stored WHERE parent_id = 0
       UNION SELECT stored.id FROM stored JOIN reachable ON parent_id = reachable.id
     )
     SELECT 'unreachable' AS fault, name FROM stored WHERE id NOT IN (SELECT id FROM reachable)
     UNION ALL
     SELECT 'stored twice', min(name) FROM stored GROUP BY id HAVING count(*) > 1
     UNION ALL
     SELECT 'wrong totals', name FROM stored parent
      WHERE is_directory AND (file_count, directory_count, length, space) <> (
        SELECT count(*) FILTER (WHERE NOT is_directory), count(*) FILTER (WHERE is_directory),
               coalesce(sum(length) FILTER (WHERE NOT is_directory), 0),
               coalesce(sum(space) FILTER (WHERE NOT is_directory), 0)
          FROM stored WHERE parent_id = parent.id)`,
    [JSON.stringify(rows)],
  );
}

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
      expect(await faultsOfTree(nn1)).toEqual([]);
      await expectBalancedBooks(nn1);
    },
  };

  await cluster.joined();
  for (const [path, namenode] of Object.entries(mounts))
    await cluster.changeMount('add', path, namenode);
  return cluster;
}
