/** Quotas under concurrency and across partitions. Single calls are compared with HDFS elsewhere. */
import { describe, expect, it } from 'vitest';
import { pauseAt } from '../support/database-link.js';
import { BLOCK_SIZE, inParallel } from '../support/hdfs-calls.js';
import { Random, seedFor } from '../support/random.js';
import { useNameNodes } from './test-namenode.js';
import { startPartitions } from './test-partitions.js';

const namenodes = useNameNodes();
const MOUNTS = { '/q/a': 'nn2', '/q/b': 'nn3', '/q/a/deep': 'nn3' };
const STEPS = Number(process.env.BANYAN_TEST_STEPS ?? 300);
const PLACES = ['/q', '/q/a', '/q/b', '/q/a/deep'];
/** What a call may meet when its paths are taken from under it. */
const REFUSALS = [
  'NSQuotaExceededException',
  'DSQuotaExceededException',
  'FileNotFoundException',
  'FileAlreadyExistsException',
  'ParentNotDirectoryException',
  'IOException',
];

async function startWithQuota(names: number, space = -1, options = {}) {
  const cluster = await startPartitions(namenodes, MOUNTS, options);
  const { hdfs } = cluster;
  const setQuota = (path: string, names: number, space = -1) =>
    hdfs.call('setQuota', {
      path,
      namespaceQuota: BigInt(names),
      storagespaceQuota: BigInt(space),
    });
  async function usageOf(path: string) {
    const { usage } = await hdfs.call('getQuotaUsage', { path });
    return [Number(usage.fileAndDirectoryCount), Number(usage.spaceConsumed)];
  }
  for (const src of PLACES) await hdfs.call('mkdirs', { src });
  await setQuota('/q', names, space);
  return { ...cluster, setQuota, usageOf };
}

function tally(outcomes) {
  const counts = {};
  for (const kind of outcomes.map((each) => (typeof each === 'string' ? each : 'done')))
    counts[kind] = (counts[kind] ?? 0) + 1;
  return counts;
}

describe('a quota above three NameNodes', () => {
  it('admits exactly as many names as it has room for', async () => {
    const { hdfs, usageOf, expectSound } = await startWithQuota(PLACES.length + 500);
    const outcomes = [];
    await inParallel(600, 32, async (index) => {
      outcomes.push(await hdfs.outcome('create', { src: `${PLACES[index % 4]}/${index}` }));
    });
    expect(tally(outcomes)).toEqual({ done: 500, NSQuotaExceededException: 100 });
    expect(await usageOf('/q')).toEqual([PLACES.length + 500, 0]);

    // Room that is freed on one NameNode can be used on another.
    await hdfs.call('delete', { src: '/q/a/1' });
    await hdfs.call('create', { src: '/q/b/last' });
    expect(await hdfs.outcome('mkdirs', { src: '/q/a/more' })).toBe('NSQuotaExceededException');
    await expectSound();
  });

  it('admits exactly as many blocks', async () => {
    const { hdfs, usageOf, expectSound } = await startWithQuota(-1, 51 * 3 * BLOCK_SIZE - 1);
    const outcomes = [];
    await inParallel(80, 16, async (index) => {
      const src = `${PLACES[index % 4]}/${index}`;
      await hdfs.call('create', { src });
      outcomes.push(await hdfs.outcome('addBlock', { src }));
    });
    expect(tally(outcomes)).toEqual({ done: 50, DSQuotaExceededException: 30 });
    expect(await usageOf('/q')).toEqual([PLACES.length + 80, 50 * 3 * BLOCK_SIZE]);
    await expectSound();
  });

  it('lets a mount write on its share while the owner of the quota is down', async () => {
    const { hdfs, nn1, nn2, usageOf } = await startWithQuota(10_000, 2 ** 40);
    await hdfs.call('mkdirs', { src: '/q/a/first' });
    await nn1.crash();
    await inParallel(200, 8, (index) => nn2.hdfs.writeFile(`/q/a/first/${index}`, [10]));
    await nn2.hdfs.call('rename2', { src: '/q/a/first', dst: '/q/a/second' });
    await nn2.crash();
    await Promise.all([nn1.start(), nn2.start()]);
    expect(await usageOf('/q')).toEqual([PLACES.length + 201, 200 * 30]);
  });

  it('keeps count of trees that are moved and deleted while they are written to', async () => {
    const random = new Random(seedFor('quotas'));
    const cluster = await startWithQuota(150, 200 * BLOCK_SIZE, { cacheBytes: 30_000 });
    const { hdfs } = cluster;
    await cluster.setQuota('/q/a', 80);
    await hdfs.call('mkdirs', { src: '/free' });
    const tree = () => `${random.pick([...PLACES, '/free'])}/t${random.below(2)}`;
    const below = () => `${tree()}/${random.below(4)}/${random.below(3)}/${random.below(100)}`;
    const outcomes = [];
    const take = async (method: string, request) =>
      outcomes.push(await hdfs.outcome(method, request));
    async function write() {
      const src = below();
      const { fs } = await hdfs.outcome('create', { src });
      if (fs) await take('addBlock', { src, fileId: fs.fileId });
    }
    const steps = [
      ...Array(12).fill(write),
      () => take('rename', { src: tree(), dst: tree() }),
      () => take('rename2', { src: tree(), dst: `${tree()}/${random.below(8)}` }),
      () => take('delete', { src: random.chance(0.3) ? tree() : `${tree()}/${random.below(4)}` }),
      async () => {
        const [names, space] = await cluster.usageOf('/q');
        expect(names).toBeLessThanOrEqual(150);
        expect(space).toBeLessThanOrEqual(200 * BLOCK_SIZE);
      },
    ];
    const mountChanges = [['add', 'nn2'], ['move', 'nn3'], ['remove']];
    let changing = Promise.resolve();
    await inParallel(STEPS, 12, async (index) => {
      if (index % 50 === 0) {
        const [action, namenode] = mountChanges[(index / 50) % mountChanges.length];
        changing = changing.then(() => cluster.changeMount(action, '/q/t0', namenode));
        await Promise.all([changing, cluster.setQuota('/q/b', random.pick([-1, 40]))]);
      }
      await random.pick(steps)();
    });

    expect(tally(outcomes).done).toBeGreaterThan(STEPS / 10);
    expect(REFUSALS).toEqual(
      expect.arrayContaining(Object.keys(tally(outcomes)).filter((kind) => kind !== 'done')),
    );
    await cluster.expectSound();
  });

  it('follows the credit of a former mount when that is renamed', async () => {
    const { hdfs, changeMount, usageOf, expectSound } = await startWithQuota(1000);
    await hdfs.call('mkdirs', { src: '/q/a/warm' });
    await hdfs.call('mkdirs', { src: '/q/a/deep/x' });
    await changeMount('remove', '/q/a/deep');
    await hdfs.call('rename2', { src: '/q/a/deep', dst: '/q/a/moved' });
    expect(await usageOf('/q')).toEqual([PLACES.length + 2, 0]);
    await expectSound();
  });

  it("takes into a trash more of a user's directories than a transaction caches", async () => {
    const cluster = await startWithQuota(7000);
    const { hdfs } = cluster;
    const user = await cluster.connect('daemon');
    for (const src of ['/q/b', '/data']) {
      await hdfs.call('mkdirs', { src });
      await hdfs.call('setOwner', { src, username: 'daemon' });
    }
    await hdfs.call('mkdirs', { src: '/q/a/borrows' });
    await inParallel(5000, 64, (index) =>
      user.call('mkdirs', { src: `/data/big/${index % 50}/${index}` }),
    );
    await user.call('rename2', { src: '/data/big', dst: '/q/b/trash', moveToTrash: true });
    expect(await cluster.usageOf('/q')).toEqual([PLACES.length + 1 + 5051, 0]);
    await cluster.expectSound();
  });

  it.each([
    { moment: 'before', statement: 'COPY inodes' },
    { moment: 'after', statement: 'COMMIT\0' },
  ])(
    'counts a move once if all its NameNodes die just $moment the commit',
    async ({ statement }) => {
      const cluster = await startWithQuota(1000);
      const { hdfs, nn1, all } = cluster;
      for (const src of ['/free/tree/x', '/q/b/borrows']) await hdfs.call('mkdirs', { src });
      await cluster.flush();
      let hasEntered = false;
      const { paused, resume } = pauseAt(nn1.link, (request) => {
        hasEntered ||= request.includes('SET LOCAL');
        return hasEntered && request.includes(statement);
      });
      const rename = hdfs.call('rename2', { src: '/free/tree', dst: '/q/b/tree' });
      await paused;
      const crashes = all.map((node) => node.crash());
      resume('cut');
      await Promise.all(crashes);
      await Promise.all(all.map((node) => node.start()));
      await rename;
      expect(await cluster.usageOf('/q')).toEqual([PLACES.length + 3, 0]);
      await cluster.expectSound();
    },
  );

  it('measures a bushy tree without a query for each directory', async () => {
    const cluster = await startWithQuota(100_000);
    const { hdfs, nn1 } = cluster;
    await inParallel(2000, 64, (index) =>
      hdfs.call('mkdirs', { src: `/free/${index % 40}/${index}/leaf` }),
    );
    await cluster.flush();
    let replies = 0;
    nn1.link.intercept = () => void replies++;
    await hdfs.call('rename2', { src: '/free', dst: '/q/b/moved' });
    expect(replies).toBeLessThan(1000);
    expect(await cluster.usageOf('/q')).toEqual([PLACES.length + 4041, 0]);
  });

  it('deletes a large tree that never stands still', async () => {
    const { hdfs, usageOf, expectSound } = await startWithQuota(100_000, -1, {
      cacheBytes: 30_000,
    });
    await inParallel(300, 16, (index) => hdfs.call('mkdirs', { src: `/q/a/big/${index}/x` }));
    let isThere = true;
    const writing = inParallel(4, 4, async (writer) => {
      for (let index = 0; isThere; index++)
        await hdfs.outcome('mkdirs', {
          src: `/q/a/big/${index % 300}/${writer}-${index}`,
          createParent: false,
        });
    });
    await hdfs.call('delete', { src: '/q/a/big' }).finally(() => (isThere = false));
    await writing;
    expect(await usageOf('/q')).toEqual([PLACES.length, 0]);
    await expectSound();
  });
});
