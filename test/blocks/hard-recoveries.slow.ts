/** Open blocks whose DataNodes, or whose rows, tell only part of the truth. */
import { describe, expect, it } from 'vitest';
import { useNameNodes } from '../namenode/test-namenode.js';
import { startPuppets } from './puppets.js';

const namenodes = useNameNodes();
const EXCLUDE = 'dfs.hosts.exclude';

describe('a recovery', () => {
  it('uses a good replica that the pipeline does not name', async () => {
    const troupe = await startPuppets(namenodes, 2);
    const [dn1, dn2] = troupe.nodes;
    const src = '/a/file';
    await troupe.write(src, 2);
    await troupe.settled();
    dn2.isSilent = true;
    await expect.poll(() => troupe.log.join()).toMatch(/dn2 at \S+ is dead/);
    await dn1.beat(5);
    await troupe.announceDatanodes();

    // The only node of the pipeline is lost for good before a byte is appended.
    await troupe.hdfs.call('append', { src });
    dn1.isSilent = true;
    dn2.isSilent = false;
    await expect.poll(() => troupe.log.join()).toMatch(/dn1 at \S+ is dead/);
    await troupe.hdfs.call('recoverLease', { src });
    await expect.poll(() => troupe.isClosed(src)).toBe(true);
    expect(await troupe.listed(src)).toEqual(['dn2']);
  });

  it('keeps a block whose holder sends heartbeats but did not answer the leader', async () => {
    const troupe = await startPuppets(namenodes, 2);
    const [dn1, dn2] = troupe.nodes;
    // HBase's log never calls fsync, so the row's length stays 0.
    const last = await troupe.begin('/a/wal', 2, { finalized: false });
    dn1.lose(last.blockId);
    await Promise.all([dn1.beat(), dn2.beat()]);
    // What a stock leader sends when it has nothing, and its call to dn2 failed.
    troupe.recover = (_, { block: { b }, newGenStamp }) =>
      dn1.call('commitBlockSynchronization', {
        block: b,
        newGenStamp,
        newLength: 0,
        closeFile: true,
        deleteBlock: true,
        newTaragets: [],
      });
    await dn2.hush(dn1);
    const { recover } = troupe;
    troupe.recover = async (leader, order) => {
      dn2.isSilent = false;
      await dn2.beat();
      await recover(leader, order);
    };
    await troupe.hdfs.call('recoverLease', { src: '/a/wal' });
    await dn1.beat(30);
    expect(troupe.uuidsWith(last)).toEqual(['dn2']);
  });

  it('keeps a block that was open in a restored copy, and has since been moved', async () => {
    const troupe = await startPuppets(namenodes, 2);
    const [dn1, dn2] = troupe.nodes;
    const src = '/a/file';
    const last = await troupe.begin(src, 1, { on: [dn1], finalized: false });
    await troupe.settled();
    const restore = await troupe.backUp();
    dn1.store(last);
    await troupe.hdfs.call('complete', { src, last });
    await troupe.settled();
    dn2.store(last, { hint: 'dn1' });
    await expect.poll(() => troupe.uuidsWith(last)).toEqual(['dn2']);

    await restore();
    await Promise.all([dn1.beat(5), dn2.beat(5)]);
    await troupe.hdfs.call('recoverLease', { src });
    await expect.poll(() => troupe.isClosed(src)).toBe(true);
    expect((await troupe.hdfs.stat(src)).length).toBe(10);
    expect(troupe.uuidsWith(last)).toEqual(['dn2']);
  });

  it('does not cut closed bytes that a silent holder has', async () => {
    const troupe = await startPuppets(namenodes, 2);
    const [dn1, dn2] = troupe.nodes;
    const src = '/a/file';
    const block = await troupe.write(src, 2);
    await troupe.settled();
    await troupe.hdfs.call('append', { src });
    // Both lose power. dn1 is back first, with its replica cut at the last good checksum.
    dn1.store({ ...block, numBytes: 7 }, { finalized: false });
    await dn2.hush(dn1);
    await troupe.hdfs.call('recoverLease', { src });
    await dn1.beat(10);
    dn2.isSilent = false;
    await expect.poll(() => troupe.isClosed(src)).toBe(true);
    expect((await troupe.hdfs.stat(src)).length).toBe(10);
  });

  it('leaves alone what was appended after a copy that caught a truncation', async () => {
    const troupe = await startPuppets(namenodes, 2);
    const src = '/a/file';
    const { blockId } = await troupe.write(src, 2);
    await troupe.settled();
    await troupe.stopManager();
    await troupe.hdfs.call('truncate', { src, newLength: 4 });
    await troupe.flush();
    const restore = await troupe.backUp();
    await expect.poll(() => troupe.isClosed(src)).toBe(true);
    await troupe.append(src, 20);
    await troupe.settled();
    await restore();
    await expect.poll(() => troupe.isClosed(src)).toBe(true);
    expect(troupe.nodes.map(({ replicas }) => replicas.get(blockId).length)).toEqual([20, 20]);
  });

  it('does not wait behind the queue of reviews', async () => {
    const troupe = await startPuppets(namenodes, 1);
    await troupe.begin('/a/wal', 1, { finalized: false });
    await troupe.nn1.sql(
      'INSERT INTO banyan.block_reviews (block_id) SELECT generate_series(1, 300000)',
    );
    await troupe.hdfs.call('recoverLease', { src: '/a/wal' });
    await expect.poll(() => troupe.isClosed('/a/wal'), { timeout: 100_000 }).toBe(true);
    expect(await troupe.nn1.count('block_reviews')).toBeGreaterThan(1000);
  });
});

describe('a node that is decommissioned', () => {
  it('waits with the last copy of a reopened block', async () => {
    const troupe = await startPuppets(namenodes, 3, { files: { [EXCLUDE]: '' } });
    const [dn1, dn2, dn3] = troupe.nodes;
    const src = '/a/file';
    const block = await troupe.write(src, 2, [dn1, dn2]);
    await troupe.settled();
    dn1.holdsCopies = true;
    dn2.isSilent = true;
    await troupe.refresh(EXCLUDE, dn1.address);
    await troupe.hdfs.call('append', { src });
    await troupe.flush();
    await expect.poll(() => troupe.log.join()).toMatch(/dn2 at \S+ is dead/);
    await dn3.beat(20);
    expect(troupe.uuidsWith(block)).toEqual(['dn1', 'dn2']);
    expect(await troupe.stateOf('dn1')).toBe('DECOMMISSION_INPROGRESS');
  });

  it('waits for a pipeline that it has joined without a report', async () => {
    const troupe = await startPuppets(namenodes, 2, { files: { [EXCLUDE]: '' } });
    const { hdfs } = troupe;
    const [dn1, dn2] = troupe.nodes;
    const old = await troupe.begin('/a/wal', 1, { on: [dn1], finalized: false });
    const { b } = (await hdfs.call('updateBlockForPipeline', { block: old })).block;
    const replica = { id: b.blockId, stamp: b.generationStamp, length: 10, disk: 'dn2-0' };
    dn2.replicas.set(b.blockId, { ...replica, finalized: false });
    await hdfs.call('updatePipeline', { oldBlock: old, newBlock: b, newNodes: [dn2.info.id] });
    await troupe.refresh(EXCLUDE, dn2.address);
    await dn2.beat(30);
    expect(await troupe.listed('/a/wal')).toEqual(['dn2']);
    expect(await troupe.stateOf('dn2')).toBe('DECOMMISSION_INPROGRESS');
  });
});

describe('Banyan', () => {
  it('lets a lease run out on a file that is dated in the future', async () => {
    const settings = { 'dfs.namenode.lease-hard-limit-sec': '2s', 'banyan.lease.soft-limit': '1s' };
    const troupe = await startPuppets(namenodes, 1, { settings });
    const src = '/a/file';
    await troupe.write(src, 1);
    await troupe.hdfs.call('setTimes', { src, mtime: Date.now() + 86_400_000, atime: -1 });
    await troupe.hdfs.call('append', { src });
    await expect.poll(() => troupe.isClosed(src)).toBe(true);
  });

  it("closes a file whose fsync for one block came after the next one's addBlock", async () => {
    const troupe = await startPuppets(namenodes, 1);
    const { hdfs } = troupe;
    const src = '/a/wal';
    const previous = await troupe.begin(src, 1);
    const { block } = await hdfs.call('addBlock', { src, previous });
    await hdfs.call('fsync', { src, client: 'writer', lastBlockLength: 10 });
    await hdfs.call('complete', { src, last: troupe.fill(block, 3) });
    expect((await hdfs.stat(src)).length).toBe(13);
  });

  it('replaces a replica whose stamp rose without a report', async () => {
    const troupe = await startPuppets(namenodes, 2);
    const { hdfs } = troupe;
    const [dn1, dn2] = troupe.nodes;
    const src = '/a/file';
    const old = await troupe.begin(src, 2, { finalized: false });
    const bump = async () => (await hdfs.call('updateBlockForPipeline', { block: old })).block.b;
    // dn2 takes part in one pipeline recovery, and drops out of the next.
    await dn2.beat();
    dn2.replicas.get(old.blockId).stamp = (await bump()).generationStamp;
    const last = await bump();
    await hdfs.call('updatePipeline', { oldBlock: old, newBlock: last, newNodes: [dn1.info.id] });
    dn1.store(last);
    await hdfs.call('complete', { src, last });
    await expect.poll(() => dn2.replicas.get(old.blockId)?.stamp).toBe(last.generationStamp);
  });
});
