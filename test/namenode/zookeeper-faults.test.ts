import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { MountTable } from '../../src/cluster/mount-table.js';
import { startZooKeeper } from '../support/zookeeper.js';
import { SECRET, useNameNodes } from './test-namenode.js';
import { startPartitions } from './test-partitions.js';

const namenodes = useNameNodes();
let zooKeeper;
beforeAll(async () => void (zooKeeper = await startZooKeeper()));
afterAll(() => zooKeeper?.close());

describe('NameNodes on ZooKeeper', () => {
  it('lose nothing, and give no path two owners, whatever becomes of it', async () => {
    const hosts = zooKeeper.newChroot();
    const coordinate = () => zooKeeper.connect(hosts, { secret: SECRET });
    const cluster = await startPartitions(namenodes, { '/a': 'nn2' }, { coordinate });
    const { hdfs, all } = cluster;
    const expected: string[] = [];

    /** Two owners would both make the file. */
    async function raceForOneFile() {
      const name = `${100 + expected.length}`;
      const callers = [hdfs, ...all.map((node) => node.hdfs)];
      const outcomes = await Promise.all(
        callers.map((each) => each.outcome('create', { src: `/a/${name}` })),
      );
      expect(outcomes.filter((outcome) => outcome === 'AlreadyBeingCreatedException')).toHaveLength(
        3,
      );
      expected.push(name);
    }

    const faults = [
      () => zooKeeper.restart(),
      () => zooKeeper.wipe(),
      () => zooKeeper.expireSessions(),
      () =>
        cluster.coordination.publishMounts(new MountTable(500, [{ path: '/', namenode: 'nn3' }])),
    ];
    for (const [index, fault] of faults.entries()) {
      let isOver = false;
      const faulting = Promise.resolve(fault()).finally(() => (isOver = true));
      do await raceForOneFile();
      while (!isOver && expected.length < 200 * (index + 1));
      await faulting;

      // A newcomer sees what ZooKeeper has now, not what the others remember.
      const newcomer = await coordinate();
      await expect.poll(() => newcomer.view.members.length).toBe(3);
      await cluster.joined();
      const table = await cluster.changeMount('move', '/a', all[(index + 2) % 3].id);
      await raceForOneFile();
      await expect.poll(() => newcomer.view.mounts).toMatchObject(table);
      await newcomer.close();
    }

    // The proxy is left with the old table.
    await cluster.joined();
    await zooKeeper.stop();
    await cluster.changeMount('move', '/a', 'nn1');
    await raceForOneFile();
    expect(await hdfs.names('/a')).toEqual(expected);
    await cluster.expectSound();
  });
});
