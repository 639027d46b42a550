/** One user's flood does not take the NameNode's queues from another. */
import { expect, it, onTestFinished } from 'vitest';
import { pauseAt } from '../support/database-link.js';
import { connectTo, NO_TIMED_FLUSH, useNameNodes } from './test-namenode.js';
import { startPartitions } from './test-partitions.js';

const namenodes = useNameNodes();
const OPEN_TO_ALL = { masked: { perm: 0o777 } };

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const waitingAt = (node) => () => node.namenode.stats().waitingCalls;

it.each([300, 16_000])(
  'a user goes on while changes of %i bytes fill the backlog',
  async (size) => {
    const settings = { 'banyan.flush.max-backlog': '2m' };
    const { nn1, proxy, hdfs } = await startPartitions(namenodes, {}, { settings });
    await hdfs.call('mkdirs', { src: '/d', ...OPEN_TO_ALL });
    const [flooder, bystander] = [
      await connectTo(proxy, 'flooder'),
      await connectTo(proxy, 'other'),
    ];
    for (const [index, user] of [flooder, bystander].entries()) {
      await user.writeFile(`/d/${index}`, []);
    }
    await nn1.flushed();
    await namenodes.stopPostgres();
    onTestFinished(() => namenodes.startPostgres());

    // A value of either size fills the backlog quickly, and takes no ids from the database.
    const change = (user, src, bytes) => {
      const xAttr = { namespace: 'USER', name: 'a', value: Buffer.alloc(bytes) };
      return user.call('setXAttr', { src, xAttr, flag: 3 });
    };
    let changes = 0;
    const flood = times(8, async () => {
      while (changes++ < 6000) await change(flooder, '/d/0', size);
    });
    await expect.poll(waitingAt(nn1)).toBe(8);
    for (let count = 0; count < 20; count++) await change(bystander, '/d/1', 1);
    expect(waitingAt(nn1)()).toBe(8);

    changes = Infinity;
    await namenodes.startPostgres();
    await Promise.all(flood);
  },
);

it("a move across partitions goes in the next batch, whatever another user's backlog", async () => {
  const cluster = await startPartitions(namenodes, { '/a': 'nn2' }, { settings: NO_TIMED_FLUSH });
  const { hdfs, nn2, proxy } = cluster;
  for (const src of ['/a', '/b']) await hdfs.call('mkdirs', { src, ...OPEN_TO_ALL });
  await Promise.all(times(602, (index) => hdfs.call('create', { src: `/a/${index}` })));
  const [flooder, bystander] = [await connectTo(proxy, 'flooder'), await connectTo(proxy, 'other')];
  const moved = [];
  const move = async (user, index) => {
    await user.call('rename2', { src: `/a/${index}`, dst: `/b/${index}` });
    moved.push(index);
  };

  const { paused, resume } = pauseAt(nn2.link, (request) => request.includes('READ COMMITTED'));
  const first = move(flooder, 0);
  await paused;
  const flood = times(600, (index) => move(flooder, index + 1));
  await expect.poll(waitingAt(nn2)).toBe(601);
  const last = move(bystander, 601);
  await expect.poll(waitingAt(nn2)).toBe(602);
  resume();
  await Promise.all([first, ...flood, last]);
  expect(moved.indexOf(601)).toBeLessThan(130);
});
