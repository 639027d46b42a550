/** What every `Coordination` promises, with each link in a process of its own. */
import { fork } from 'node:child_process';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { serveHub } from '../../src/cli/supervisor/hub-channel.js';
import { CoordinationHub } from '../../src/cluster/coordination-hub.js';
import { startZooKeeper } from '../support/zookeeper.js';
import { largestTable, member, table } from './samples.js';

const PROGRAM = new URL('./linked-process.js', import.meta.url);

let zooKeeper;
beforeAll(async () => {
  zooKeeper = await startZooKeeper();
});
afterAll(() => zooKeeper?.close());

/** Each makes a new cluster, and returns the way to fork a process of it. */
const CLUSTERS = {
  supervisor() {
    const hub = new CoordinationHub();
    return () => {
      const child = fork(PROGRAM, { execArgv: [] });
      serveHub(hub, child);
      return child;
    };
  },
  ZooKeeper() {
    const hosts = zooKeeper.newChroot();
    return () => fork(PROGRAM, [hosts], { execArgv: [] });
  },
};

describe.each(Object.keys(CLUSTERS))('through the %s', (kind) => {
  let forkProcess;
  beforeEach(() => {
    forkProcess = CLUSTERS[kind]();
  });

  async function join() {
    const child = forkProcess();
    onTestFinished(() => void child.kill('SIGKILL'));
    const reports = [];
    child.on('message', (message) => reports.push(message));
    const views = () => reports.filter(({ type }) => type === 'view');
    await expect.poll(() => views().length).toBeGreaterThan(0);
    return {
      child,
      views,
      members: () => views().at(-1).members,
      table: () => views().at(-1).table,
      publish: (table) => child.send({ type: 'publish', table }),
      async announce(member) {
        child.send({ type: 'announce', member });
        await expect.poll(this.members).toContainEqual(member);
      },
      async close() {
        child.send({ type: 'close' });
        await expect.poll(() => reports).toContainEqual({ type: 'closed' });
      },
    };
  }

  test('members are listed by their standing, until they close or die', async () => {
    const [first, second, third] = await Promise.all([join(), join(), join()]);
    expect(first.views()).toEqual([{ type: 'view', members: [] }]);
    const members = [member('nn9'), member('nn1'), member('nn1', 8021, 'proxy')];
    await first.announce(members[0]);
    await second.announce(members[1]);
    await third.announce(members[2]);
    await expect.poll(first.members).toEqual(members);

    await first.close();
    await expect.poll(third.members).toEqual(members.slice(1));
    second.child.kill('SIGKILL');
    // Sessions here are long, so that none ends merely because the machine is busy.
    if (kind === 'ZooKeeper') await zooKeeper.expireSessions('nn1');
    await expect.poll(third.members).toEqual(members.slice(2));
  });

  test('a newer member replaces its namesake, whose end then changes nothing', async () => {
    const [older, other, newer] = await Promise.all([join(), join(), join()]);
    await older.announce(member('nn1', 1));
    await other.announce(member('nn2', 2));
    await newer.announce(member('nn1', 3));
    await expect.poll(older.members).toEqual([member('nn2', 2), member('nn1', 3)]);

    await older.close();
    await other.announce(member('nn2', 4));
    await expect.poll(newer.members).toEqual([member('nn1', 3), member('nn2', 4)]);
    for (const { members } of [...other.views(), ...newer.views()]) {
      expect(new Set(members.map(({ id }) => id)).size).toBe(members.length);
    }
  });

  test('the last table that was published holds, whatever its version or size', async () => {
    const [writer, reader] = await Promise.all([join(), join()]);
    for (const version of [5, 6, 7]) writer.publish(table(version));
    await expect.poll(reader.table).toEqual(table(7));
    reader.publish(table(3));
    await expect.poll(writer.table).toEqual(table(3));
    writer.publish(table(3, 'nn2'));
    await expect.poll(reader.table).toEqual(table(3, 'nn2'));
    writer.publish(largestTable());
    await expect.poll(() => reader.table().version).toBe(largestTable().version);
    expect(reader.table()).toEqual(largestTable());
  });

  test('the table outlasts its publisher, and is in the first view of a newcomer', async () => {
    const [writer, stayer] = await Promise.all([join(), join()]);
    await stayer.announce(member('nn2'));
    writer.publish(table(1));
    await writer.close();
    await expect.poll(stayer.table).toEqual(table(1));
    expect((await join()).views()).toEqual([
      { type: 'view', members: [member('nn2')], table: table(1) },
    ]);
  });

  test('a stopped process holds nobody up, and catches up when it goes on', async () => {
    const [writer, sleeper] = await Promise.all([join(), join()]);
    sleeper.child.kill('SIGSTOP');
    for (const version of [1, 2, 3]) {
      writer.publish({ ...largestTable(), version });
      await expect.poll(() => writer.table()?.version).toBe(version);
    }
    writer.publish(table(4));
    await expect.poll(() => writer.table().version).toBe(4);
    sleeper.child.kill('SIGCONT');
    await expect.poll(() => sleeper.table()?.version).toBe(4);
    expect(sleeper.views().length).toBeLessThan(5);
  });
});
