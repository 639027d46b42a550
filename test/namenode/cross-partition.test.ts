/** Operations across partitions (FileScale, section 6), on three NameNodes. */
import { afterEach, describe, expect, it, vi } from 'vitest';
import { inParallel } from '../support/hdfs-calls.js';
import { Random, seedFor } from '../support/random.js';
import { NO_TIMED_FLUSH, useNameNodes } from './test-namenode.js';
import { startPartitions } from './test-partitions.js';

const namenodes = useNameNodes();
const OPEN_TO_ALL = { perm: 0o777 };

afterEach(() => void vi.restoreAllMocks());

/** Nothing reaches the database unless a call makes it. */
async function start(mounts = { '/a': 'nn2', '/b': 'nn3' }, settings = {}) {
  const options = { settings: { ...NO_TIMED_FLUSH, ...settings } };
  const cluster = await startPartitions(namenodes, mounts, options);
  for (const src of Object.keys(mounts))
    await cluster.hdfs.call('mkdirs', { src, masked: OPEN_TO_ALL });
  return cluster;
}

async function summaryOf(hdfs, path: string) {
  return (await hdfs.call('getContentSummary', { path })).summary;
}

describe('a rename between partitions', () => {
  it('that crosses another makes no cycle, orphan or deadlock', async () => {
    const cluster = await start();
    const { hdfs } = cluster;
    await inParallel(100, 8, async (n) => {
      const [x, y] = [`/a/x${n}`, `/b/y${n}`];
      await Promise.all([x, y].map((path) => hdfs.call('create', { src: `${path}/file` })));
      const outcomes = await Promise.all([
        hdfs.outcome('rename2', { src: x, dst: `${y}/in` }),
        hdfs.outcome('rename2', { src: y, dst: `${x}/in` }),
      ]);
      expect(outcomes).toEqual(expect.arrayContaining([{}, 'FileNotFoundException']));
      const outer = outcomes[0] === 'FileNotFoundException' ? x : y;
      expect(await hdfs.names(outer)).toEqual(['file', 'in']);
      expect(await hdfs.names(`${outer}/in`)).toEqual(['file']);
    });
    expect(await summaryOf(hdfs, '/')).toMatchObject({ fileCount: 200, directoryCount: 203 });
    await cluster.expectSound();
  });

  it('never shows a file in both places, or in neither', async () => {
    const cluster = await start();
    const { hdfs, nn2, nn3 } = cluster;
    const count = 60;
    await inParallel(count, 8, (n) => hdfs.call('create', { src: `/a/${n}` }));
    const inA = async (n) => (await nn2.hdfs.stat(`/a/${n}`)) !== undefined;
    const inB = async (n) => (await nn3.hdfs.stat(`/b/${n}`)) !== undefined;

    let isDone = false;
    const totals = (async () => {
      while (!isDone) expect((await summaryOf(hdfs, '/')).fileCount).toBe(count);
    })();
    const moves = inParallel(count, 3, (n) => {
      const watchSource = async () => {
        while (await inA(n));
        expect(await inB(n)).toBe(true);
      };
      const watchTarget = async () => {
        while (!(await inB(n)));
        expect(await inA(n)).toBe(false);
      };
      const move = hdfs.call('rename2', { src: `/a/${n}`, dst: `/b/${n}` });
      return Promise.all([move, watchSource(), watchTarget()]);
    });
    await Promise.all([moves.finally(() => (isDone = true)), totals]);
    await cluster.expectSound();
  });

  it('shares its transaction with others that come at the same time', async () => {
    const { hdfs, nn1, nn2 } = await start();
    await inParallel(100, 8, (n) => hdfs.call('create', { src: `/a/${n}` }));
    await inParallel(100, 100, (n) => nn2.hdfs.call('rename2', { src: `/a/${n}`, dst: `/b/${n}` }));
    const transactions = await nn1.sql(
      `SELECT DISTINCT xmin::text FROM banyan.inodes WHERE NOT is_directory`,
    );
    expect(transactions.length).toBeLessThan(10);
    expect(await hdfs.names('/b')).toHaveLength(100);
  });

  it('lets the writer of the file go on, and close it there', async () => {
    const cluster = await start();
    const { hdfs, nn1 } = cluster;
    const src = '/a/directory/file';
    const { fileId } = (await hdfs.call('create', { src })).fs;
    const add = async (previous?) => ({
      ...(await hdfs.call('addBlock', { src, fileId, previous })).block.b,
      numBytes: 10,
    });

    const first = await add();
    await hdfs.call('rename2', { src: '/a/directory', dst: '/b/directory' });
    // Only the new owner knows of this one.
    await hdfs.call('rename2', { src: '/b/directory/file', dst: '/b/renamed' });
    const second = await add(first);
    for (const caller of [hdfs, nn1.hdfs]) {
      const { block } = await caller.call('updateBlockForPipeline', { block: second });
      expect(block.b.generationStamp).toBeGreaterThan(second.generationStamp);
    }
    await cluster.changeMount('add', '/b/renamed', 'nn1');
    expect(await hdfs.call('complete', { src, fileId, last: second })).toEqual({ result: true });

    expect(await hdfs.call('isFileClosed', { src: '/b/renamed' })).toEqual({ result: true });
    expect(await summaryOf(hdfs, '/b')).toMatchObject({ fileCount: 1, length: 20 });
    await cluster.expectSound();
  });

  it('keeps the lease alive wherever it is renewed, and no longer', async () => {
    const { hdfs, nn1, nn3 } = await start();
    await hdfs.call('create', { src: '/a/file' });
    await hdfs.call('rename2', { src: '/a/file', dst: '/b/file' });
    const contest = () => hdfs.outcome('create', { src: '/b/file', clientName: 'other' });
    let ahead = 0;
    for (const clock of [performance, Date]) {
      const now = clock.now.bind(clock);
      vi.spyOn(clock, 'now').mockImplementation(() => now() + ahead);
    }

    ahead = 50_000;
    const renew = vi.spyOn(nn3.namenode.parts.leases, 'renew');
    await nn1.hdfs.call('renewLease');
    await expect.poll(() => renew.mock.calls).toEqual([['writer']]);
    ahead = 90_000;
    expect(await contest()).toBe('AlreadyBeingCreatedException');
    ahead = 200_000;
    expect(await contest()).toBe('FileAlreadyExistsException');
  });

  it('does not revive what was cached of a tree that comes back', async () => {
    const cluster = await start();
    const { hdfs } = cluster;
    const names = Array.from({ length: 3000 }, (_, n) => `f${String(n).padStart(4, '0')}`);
    await inParallel(names.length, 64, (n) => hdfs.call('create', { src: `/a/t/big/${names[n]}` }));
    await hdfs.writeFile('/a/t/small/file', [5]);
    expect(await hdfs.stat('/a/t/big/new')).toBeUndefined();

    await hdfs.call('rename2', { src: '/a/t', dst: '/b/t' });
    await hdfs.call('rename2', { src: '/b/t/big/f2999', dst: '/b/t/big/new' });
    await hdfs.call('setPermission', { src: '/b/t/big/f2998', permission: { perm: 0o600 } });
    await hdfs.call('delete', { src: '/b/t/small/file' });
    await hdfs.writeFile('/b/t/small/file', [7]);
    await hdfs.call('rename2', { src: '/b/t', dst: '/a/t' });

    const [gone, renamed, changed, listed] = await Promise.all([
      hdfs.stat('/a/t/big/f2999'),
      hdfs.stat('/a/t/big/new'),
      hdfs.stat('/a/t/big/f2998'),
      hdfs.call('getListing', { src: '/a/t/big', startAfter: Buffer.from('f2997') }),
    ]);
    expect([gone, renamed.fileType, changed.permission.perm]).toEqual([
      undefined,
      'IS_FILE',
      0o600,
    ]);
    expect(listed.dirList.partialListing.map(({ path }) => `${path}`)).toEqual(['f2998', 'new']);
    expect(await hdfs.names('/a/t/big')).toEqual([...names.slice(0, -1), 'new']);
    expect(await hdfs.stat('/a/t/small/file')).toMatchObject({ length: 7 });
    await cluster.expectSound();
  });
});

describe('a directory above mounts', () => {
  const NESTED = { '/top/a': 'nn2', '/top/a/deep/b': 'nn3' };

  it('lists and counts what their owners have not flushed', async () => {
    const { hdfs } = await start(NESTED);
    await hdfs.writeFile('/top/a/file', [3]);
    await hdfs.writeFile('/top/a/deep/b/file', [4]);
    const { dirList } = await hdfs.call('getListing', { src: '/top' });
    expect(dirList.partialListing).toEqual([
      { ...(await hdfs.stat('/top/a')), path: Buffer.from('a') },
    ]);
    expect(dirList.partialListing[0].childrenNum).toBe(2);
    expect(await summaryOf(hdfs, '/top')).toMatchObject({ length: 7, directoryCount: 4 });
  });

  it('guards them with its permissions as soon as these change', async () => {
    const cluster = await start(NESTED);
    const alice = await cluster.connect('alice');
    const look = () => alice.outcome('getFileInfo', { src: '/top/a/deep/b/x' });
    expect(await look()).toEqual({});
    await cluster.hdfs.call('setPermission', { src: '/top', permission: { perm: 0o700 } });
    expect(await look()).toBe('AccessControlException');
    await cluster.hdfs.call('setOwner', { src: '/top', username: 'alice' });
    expect(await look()).toEqual({});
  });

  it('takes their contents along when it is moved or deleted, and leaves the mounts', async () => {
    const cluster = await start(NESTED);
    const { hdfs, nn1 } = cluster;
    await hdfs.writeFile('/top/a/deep/b/file', [4]);
    await hdfs.call('rename2', { src: '/top', dst: '/moved' });
    expect(await hdfs.stat('/top/a/deep/b/file')).toBeUndefined();
    expect(await hdfs.stat('/moved/a/deep/b/file')).toMatchObject({ length: 4 });

    await hdfs.call('rename2', { src: '/moved', dst: '/top' });
    const alice = await cluster.connect('alice');
    await hdfs.call('setPermission', { src: '/', permission: OPEN_TO_ALL });
    await hdfs.call('setPermission', { src: '/top/a/deep/b', permission: { perm: 0o755 } });
    expect(await alice.outcome('delete', { src: '/top' })).toBe('AccessControlException');
    expect(await hdfs.call('delete', { src: '/top' })).toEqual({ result: true });
    expect(await hdfs.stat('/top/a/deep/b')).toBeUndefined();
    await cluster.expectSound();
    const counts = ['inodes', 'block_tombstones', 'mounts'].map((table) => nn1.count(table));
    expect(await Promise.all(counts)).toEqual([1, 1, 3]);
  });

  it('is not taken for full on the word of an old copy', async () => {
    const limit = { 'dfs.namenode.fs-limits.max-directory-items': '2' };
    const cluster = await start({ '/top': 'nn1' }, limit);
    const { hdfs } = cluster;
    await cluster.changeMount('add', '/top/a', 'nn2');
    for (const src of ['/top/1', '/top/2']) await hdfs.call('mkdirs', { src });
    const makeMountRoot = () => hdfs.outcome('mkdirs', { src: '/top/a' });
    expect(await makeMountRoot()).toBe('MaxDirectoryItemsExceededException');
    await hdfs.call('delete', { src: '/top/1' });
    expect(await makeMountRoot()).toEqual({ result: true });
  });
});

describe('a recursive chmod or chown', () => {
  it('changes every inode of a wide tree, across partitions', async () => {
    const { hdfs, nn1 } = await start({ '/top/7': 'nn2', '/top/1100/file': 'nn3' });
    await inParallel(1200, 64, (n) => hdfs.call('create', { src: `/top/${n}/é` }));
    await hdfs.call('create', { src: '/top/program', masked: { perm: 0o744 } });
    await hdfs.call('create', { src: '/outside' });
    const change = { clearBits: 0o077, setBitsIfExecutable: 0o010, groupname: 'stäff' };
    await hdfs.call('setTreeAttributes', { src: '/top', ...change });

    const modes = await nn1.sql(
      `SELECT mode, count(*)::int FROM banyan.inodes WHERE group_name <> 'supergroup'
        GROUP BY mode ORDER BY mode`,
    );
    expect(modes).toEqual([
      { mode: 0o600, count: 1200 },
      { mode: 0o710, count: 1203 },
    ]);
    expect(await hdfs.stat('/top/7/é')).toMatchObject({
      group: 'stäff',
      permission: { perm: 0o600 },
    });
  });

  it('changes nothing if one inode belongs to another, and names that one', async () => {
    const cluster = await start({ '/top/a': 'nn2' });
    const { hdfs } = cluster;
    await hdfs.call('create', { src: '/top/a/mine' });
    await hdfs.call('setTreeAttributes', { src: '/top', username: 'alice' });
    await hdfs.call('create', { src: '/top/a/théirs' });
    const alice = await cluster.connect('alice');
    const chmod = () => alice.call('setTreeAttributes', { src: '/top', clearBits: 0o077 });
    await expect(chmod()).rejects.toThrow('user=alice is not the owner of inode=/top/a/théirs');
    expect((await hdfs.stat('/top/a')).permission.perm).toBe(0o777);

    await alice.call('delete', { src: '/top/a/théirs' });
    await chmod();
    expect((await hdfs.stat('/top/a/mine')).permission.perm).toBe(0o600);
    const giveAway = { src: '/top', username: 'bob' };
    expect(await alice.outcome('setTreeAttributes', giveAway)).toBe('AccessControlException');
  });

  it('is seen whole or not at all', async () => {
    const { hdfs } = await start({ '/top/a': 'nn2', '/top/b': 'nn3' });
    const random = new Random(seedFor('readers of a recursive chown'));
    const paths = ['/top/a/file', '/top/b/file', '/top/file'];
    for (const src of paths) await hdfs.call('create', { src });
    const rounds = 20;
    await hdfs.call('setTreeAttributes', { src: '/top', username: '0' });
    const reader = async () => {
      for (let latest = 0; latest < rounds;) {
        const seen = Number((await hdfs.stat(random.pick(paths))).owner);
        expect(seen).toBeGreaterThanOrEqual(latest);
        latest = seen;
      }
    };
    const chown = (n) => hdfs.call('setTreeAttributes', { src: '/top', username: `${n + 1}` });
    await Promise.all([inParallel(rounds, 1, chown), reader(), reader()]);
  });
});
