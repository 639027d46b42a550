import { describe, expect, it } from 'vitest';
import { startPuppets } from '../blocks/puppets.js';
import { NO_TIMED_FLUSH, useNameNodes } from '../namenode/test-namenode.js';
import { inParallel } from '../support/hdfs-calls.js';

const namenodes = useNameNodes();

describe('the listings of all partitions', () => {
  it('go through the open files in pages, none of them empty before the end', async () => {
    const { hdfs } = await startPuppets(namenodes, 0, { settings: NO_TIMED_FLUSH });
    await inParallel(1100, 50, (index) => hdfs.call('create', { src: `/a/${index}` }));
    await hdfs.call('create', { src: '/a/late/file' });
    await hdfs.call('create', { src: '/b/gone/file' });
    await hdfs.call('delete', { src: '/b/gone' });
    const page = (id: number, path: string) => hdfs.call('listOpenFiles', { id, path, types: [] });

    const first = await page(0, '/');
    const second = await page(first.entries.at(-1).id, '/');
    expect([first.hasMore, second.hasMore]).toEqual([true, false]);
    expect(new Set([...first.entries, ...second.entries].map(({ path }) => path)).size).toBe(1101);
    expect((await page(0, '/a/late')).entries).toMatchObject([{ path: '/a/late/file' }]);
    await expect(page(0, 'a')).rejects.toThrow('Absolute path required');
  });

  it('name the files with missing blocks, where they are now', async () => {
    const troupe = await startPuppets(namenodes, 1, { settings: NO_TIMED_FLUSH });
    const { hdfs, nodes } = troupe;
    await troupe.write('/a/sound', 1);
    for (const src of ['/a/lost', '/b/lost', '/b/deleted']) {
      nodes[0].lose((await troupe.write(src, 1)).blockId);
    }
    await troupe.settled(['missing', 'missing', 'missing']);
    await hdfs.call('rename2', { src: '/a/lost', dst: '/a/moved' });
    await hdfs.call('delete', { src: '/b/deleted' });
    const list = async (path: string, cookie?: string) =>
      (await hdfs.call('listCorruptFileBlocks', { path, cookie })).corrupt;

    const { files, cookie } = await list('/');
    expect(files.sort()).toEqual(['/a/moved', '/b/lost']);
    expect(await list('/', cookie)).toEqual({ files: [], cookie });
    expect((await list('/b')).files).toEqual(['/b/lost']);
    await expect(list('/', 'stale')).rejects.toThrow('The cookie is not one');
    const alice = await troupe.connect('alice');
    expect(await alice.outcome('listCorruptFileBlocks', { path: '/' })).toBe(
      'AccessControlException',
    );
  });
});
