import { describe, expect, it } from 'vitest';
import { useNameNodes } from '../namenode/test-namenode.js';
import { startPuppets } from './puppets.js';

const namenodes = useNameNodes();

const isClosed = (troupe, src: string) => () => troupe.isClosed(src);
const recoveriesOf = (troupe) =>
  troupe.nodes.flatMap(({ commands }) =>
    commands.flatMap(({ recoveryCmd }) => recoveryCmd?.blocks ?? []),
  );

describe('the recovery of a lease', () => {
  it('shuts the writer out, follows the file to another partition, and needs no timed flush', async () => {
    const troupe = await startPuppets(namenodes, 3, {
      settings: { 'banyan.flush.interval': '1h' },
    });
    const { hdfs } = troupe;
    const last = await troupe.begin('/a/log', 3, { finalized: false });
    const { fileId } = await hdfs.stat('/a/log');
    troupe.nodes[0].store({ ...last, numBytes: 7 }, { finalized: false });
    await troupe.stopManager();

    expect(await hdfs.call('recoverLease', { src: '/a/log', clientName: 'writer' })).toEqual({
      result: false,
    });
    expect(await hdfs.outcome('complete', { src: '/a/log', fileId, last })).toBe(
      'LeaseExpiredException',
    );
    expect(await hdfs.outcome('updateBlockForPipeline', { block: last })).toBe('IOException');
    expect(await hdfs.outcome('append', { src: '/a/log', clientName: 'other' })).toBe(
      'RecoveryInProgressException',
    );
    await hdfs.call('mkdirs', { src: '/b' });
    await hdfs.call('rename', { src: '/a/log', dst: '/b/log' });
    await troupe.startManager();

    await expect.poll(isClosed(troupe, '/b/log')).toBe(true);
    expect(await hdfs.call('recoverLease', { src: '/b/log' })).toEqual({ result: true });
    expect((await hdfs.call('getContentSummary', { path: '/b' })).summary).toMatchObject({
      length: 7,
      spaceConsumed: 21,
    });
    expect(recoveriesOf(troupe)).toHaveLength(1);
    await troupe.expectSound();
  });

  it('is tried again under a new stamp, which voids the first attempt', async () => {
    const troupe = await startPuppets(namenodes, 2);
    const { recover } = troupe;
    troupe.recover = async () => {};
    await troupe.begin('/a/log', 2, { finalized: false });
    await troupe.hdfs.call('recoverLease', { src: '/a/log' });
    await expect.poll(() => troupe.nodes.map(({ commands }) => commands.length)).toEqual([1, 1]);

    const [first, second] = recoveriesOf(troupe).sort(
      (one, other) => one.newGenStamp - other.newGenStamp,
    );
    await expect(recover(troupe.nodes[0], first)).rejects.toThrow('is not the present recovery');
    await recover(troupe.nodes[0], second);
    await recover(troupe.nodes[0], second);
    expect(await troupe.blocksOf('/a/log')).toMatchObject([
      { b: { generationStamp: second.newGenStamp, numBytes: 10 } },
    ]);
  });

  it('drops an empty block, but not one whose data is on a node that has not answered', async () => {
    const troupe = await startPuppets(namenodes, 2);
    const { hdfs, nodes } = troupe;
    await hdfs.call('create', { src: '/a/empty' });
    await hdfs.call('addBlock', { src: '/a/empty' });
    const last = await troupe.begin('/a/flushed', 2, { finalized: false });
    nodes[0].lose(last.blockId);
    await Promise.all(nodes.map((node) => node.beat()));
    nodes[1].isSilent = true;
    await expect.poll(() => troupe.log.join()).toMatch(/dn2 at \S+ is stale/);

    for (const src of ['/a/empty', '/a/flushed']) await hdfs.call('recoverLease', { src });
    await expect.poll(isClosed(troupe, '/a/empty')).toBe(true);
    expect(await troupe.blocksOf('/a/empty')).toEqual([]);
    await expect.poll(() => recoveriesOf(troupe).length).toBeGreaterThan(1);
    await nodes[0].beat();
    expect(await isClosed(troupe, '/a/flushed')()).toBe(false);

    nodes[1].isSilent = false;
    await expect.poll(isClosed(troupe, '/a/flushed')).toBe(true);
    expect((await hdfs.stat('/a/flushed')).length).toBe(10);
  });

  it('begins by itself past the hard limit, unless the writer renews', async () => {
    const settings = { 'dfs.namenode.lease-hard-limit-sec': '4s' };
    const troupe = await startPuppets(namenodes, 1, { settings });
    const { hdfs } = troupe;
    await hdfs.call('create', { src: '/b/kept', clientName: 'diligent' });
    await troupe.begin('/a/lost', 1, { finalized: false });
    await expect
      .poll(() =>
        hdfs.call('renewLease', { clientName: 'diligent' }).then(isClosed(troupe, '/a/lost')),
      )
      .toBe(true);
    expect((await hdfs.stat('/a/lost')).length).toBe(10);
    expect(await isClosed(troupe, '/b/kept')()).toBe(false);
    await expect.poll(isClosed(troupe, '/b/kept')).toBe(true);
  });
});

describe('a truncation within a block', () => {
  it('shows at once, and keeps the file open until the DataNodes have cut it', async () => {
    const troupe = await startPuppets(namenodes, 2);
    const { hdfs } = troupe;
    const src = '/b/file';
    const { blockId } = await troupe.write(src, 2);
    await troupe.stopManager();
    for (const attempt of [1, 2]) {
      expect(await hdfs.call('truncate', { src, newLength: 4 }), `${attempt}`).toEqual({
        result: false,
      });
    }
    expect(await hdfs.outcome('truncate', { src, newLength: 3, clientName: 'other' })).toBe(
      'AlreadyBeingCreatedException',
    );
    expect((await hdfs.call('getBlockLocations', { src })).locations).toMatchObject({
      fileLength: 4,
      isLastBlockComplete: true,
    });

    await troupe.startManager();
    await expect.poll(isClosed(troupe, src)).toBe(true);
    expect(troupe.nodes.map(({ replicas }) => replicas.get(blockId).length)).toEqual([4, 4]);
    await troupe.settled();
    await troupe.expectSound();
  });
});
