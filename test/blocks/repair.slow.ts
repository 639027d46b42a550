import { describe, expect, it } from 'vitest';
import { NO_TOKEN } from '../../src/protocol/messages/blocks.js';
import { useNameNodes } from '../namenode/test-namenode.js';
import { uuidsOf } from './block-cluster.js';
import { startPuppets } from './puppets.js';

const namenodes = useNameNodes();
const TABLE = 'net.topology.table.file.name';

const listed = async (troupe, src: string) => uuidsOf((await troupe.blocksOf(src))[0]);
const stats = (troupe) => () => troupe.hdfs.call('getFsStats');

function reportBad(troupe, b, node) {
  const block = { b, offset: 0, corrupt: true, blockToken: NO_TOKEN, locs: [node.info] };
  return troupe.hdfs.call('reportBadBlocks', { blocks: [block] });
}

describe('the number of replicas', () => {
  it('is restored when a node dies or a disk fails, and cut back when the node returns', async () => {
    const troupe = await startPuppets(namenodes, 4, { types: ['DISK', 'DISK'] });
    const [dn1, dn2, dn3, dn4] = troupe.nodes;
    const block = await troupe.write('/a/file', 2, [dn1, dn2]);
    const other = await troupe.write('/b/file', 2, [dn3, dn4]);
    await troupe.settled();

    dn1.isSilent = true;
    dn3.failDisk(dn3.replicas.get(other.blockId).disk);
    await expect.poll(() => troupe.holdersOf(block)).toHaveLength(3);
    await expect
      .poll(() => troupe.holdersOf(other).filter((node) => !node.isSilent))
      .toHaveLength(2);
    await expect.poll(() => listed(troupe, '/a/file')).toEqual(troupe.uuidsWith(block).slice(1));

    dn1.isSilent = false;
    await expect.poll(() => troupe.holdersOf(block)).toHaveLength(2);
    await troupe.settled();
    await troupe.announceDatanodes();
    expect(await listed(troupe, '/a/file')).toEqual(troupe.uuidsWith(block));
    expect(await listed(troupe, '/b/file')).toEqual(troupe.uuidsWith(other));
  });

  it('follows setReplication, as far as there are nodes', async () => {
    const troupe = await startPuppets(namenodes, 3);
    const src = '/b/file';
    const block = await troupe.write(src, 1);
    await troupe.hdfs.call('setReplication', { src, replication: 4 });
    await expect.poll(troupe.ailing).toEqual([{ ailment: 'under-replicated', parked: true }]);
    expect(await listed(troupe, src)).toEqual(['dn1', 'dn2', 'dn3']);
    await expect.poll(stats(troupe)).toMatchObject({ under_replicated: 1, missing_blocks: 0 });

    await troupe.add();
    await expect.poll(() => listed(troupe, src)).toHaveLength(4);
    await troupe.hdfs.call('setReplication', { src, replication: 2 });
    await expect.poll(() => troupe.holdersOf(block)).toHaveLength(2);
    expect(await listed(troupe, src)).toEqual(troupe.uuidsWith(block));
    await expect.poll(stats(troupe)).toMatchObject({ under_replicated: 0 });
  });

  it('is made up when a node of the pipeline never had its replica', async () => {
    const troupe = await startPuppets(namenodes, 2);
    const src = '/a/file';
    await troupe.hdfs.call('create', { src, replication: 2 });
    const { block } = await troupe.hdfs.call('addBlock', { src });
    const last = troupe.fill({ ...block, locs: block.locs.slice(0, 1) }, 10);
    await troupe.hdfs.call('complete', { src, last });
    await expect.poll(() => troupe.holdersOf(last)).toHaveLength(2);
    await troupe.settled();
  });

  it('is restored for last copies first, a few streams at a time', async () => {
    const settings = { 'dfs.namenode.replication.max-streams-hard-limit': '3' };
    const troupe = await startPuppets(namenodes, 3, { settings });
    const [dn1, dn2, dn3] = troupe.nodes;
    const writeMany = (name: string, on) =>
      Promise.all([1, 2, 3, 4, 5].map((index) => troupe.write(`/a/${name}${index}`, 3, on)));
    const safer = await writeMany('safer', troupe.nodes);
    const endangered = await writeMany('endangered', troupe.nodes);
    await troupe.settled();

    await troupe.stopManager();
    for (const { blockId } of [...safer, ...endangered]) dn3.lose(blockId);
    for (const { blockId } of endangered) dn2.lose(blockId);
    // With the rows corrected, no block waits for a report that might still come.
    await troupe.nn1.sql(`UPDATE banyan.blocks SET storages = '{}'`);
    await troupe.nn1.sql(
      `DELETE FROM banyan.replicas USING banyan.storages
        WHERE storage = number AND (datanode_uuid = 'dn3' OR datanode_uuid = 'dn2' AND block_id = ANY($1))`,
      [endangered.map(({ blockId }) => blockId)],
    );
    await troupe.nn1.sql(
      'INSERT INTO banyan.block_reviews (block_id) SELECT block_id FROM banyan.blocks',
    );
    dn1.holdsCopies = dn2.holdsCopies = true;
    await troupe.startManager();

    await expect.poll(() => dn1.ordered('TRANSFER')).toHaveLength(3);
    await dn1.beat(10);
    const ids = (blocks) => blocks.map(({ blockId }) => blockId);
    expect(dn1.ordered('TRANSFER')).toHaveLength(3);
    expect(ids(endangered)).toEqual(expect.arrayContaining(ids(dn1.ordered('TRANSFER'))));
    expect(dn2.ordered('TRANSFER')).toHaveLength(2);

    dn1.holdsCopies = dn2.holdsCopies = false;
    await expect
      .poll(() => troupe.nodes.map(({ replicas }) => replicas.size))
      .toEqual([10, 10, 10]);
  });
});

describe('a bad replica', () => {
  it('is replaced, on its own node if there is no other', async () => {
    const troupe = await startPuppets(namenodes, 3);
    const [dn1, dn2] = troupe.nodes;
    const block = await troupe.write('/a/corrupt', 3);
    await troupe.write('/b/outdated', 3);
    await troupe.settled();
    dn1.replicas.get(block.blockId).isDamaged = true;
    await reportBad(troupe, block, dn1);
    const longer = await troupe.append('/b/outdated', 20, (node) => node !== dn2);

    await expect.poll(() => dn1.replicas.get(block.blockId)?.isDamaged).toBeUndefined();
    await expect.poll(() => dn2.replicas.get(longer.blockId)?.stamp).toBe(longer.generationStamp);
    await expect.poll(() => troupe.holdersOf(block)).toHaveLength(3);
    await expect.poll(() => listed(troupe, '/a/corrupt')).toHaveLength(3);
    await troupe.settled();
  });

  it('is kept, listed and flagged if it is all there is, and is tried as a source', async () => {
    const troupe = await startPuppets(namenodes, 2);
    const [dn1, dn2] = troupe.nodes;
    const src = '/a/file';
    const block = await troupe.write(src, 1, [dn1]);
    await troupe.settled();
    dn1.replicas.get(block.blockId).isDamaged = true;
    await reportBad(troupe, block, dn1);

    await expect
      .poll(() => troupe.blocksOf(src))
      .toMatchObject([{ corrupt: true, locs: [dn1.info] }]);
    await expect.poll(stats(troupe)).toMatchObject({ missing_blocks: 1, corrupt_blocks: 1 });
    await expect(troupe.hdfs.call('append', { src })).rejects.toThrow('no usable replica');
    expect(dn1.ordered('INVALIDATE')).toEqual([]);

    // The report was wrong, as after a fault of the reader's network.
    dn1.replicas.get(block.blockId).isDamaged = false;
    await expect
      .poll(() => troupe.blocksOf(src), { timeout: 60_000 })
      .toMatchObject([{ corrupt: false, locs: [dn2.info] }]);
    await expect.poll(() => troupe.uuidsWith(block)).toEqual(['dn2']);
  });
});

describe('placement', () => {
  it('spreads old blocks over a new zone', async () => {
    const troupe = await startPuppets(namenodes, 3, { files: { [TABLE]: '' } });
    const [dn1, dn2, dn3] = troupe.nodes;
    const block = await troupe.write('/a/file', 2, [dn1, dn2]);
    await troupe.settled();

    await troupe.refresh(TABLE, `dn1 /east/r1\ndn2 /east/r1\n${dn3.address} /west/r1\n`);
    await expect
      .poll(() => troupe.uuidsWith(block))
      .toEqual([expect.stringMatching(/dn[12]/), 'dn3']);
    const [{ locs }] = await troupe.blocksOf('/a/file');
    expect(locs.map(({ location }) => location).sort()).toEqual(['/east/r1', '/west/r1']);
  });

  it('follows the storage policy of the directory above, for writes and for repair', async () => {
    const troupe = await startPuppets(namenodes, 3, { types: ['DISK', 'SSD', 'ARCHIVE'] });
    const { hdfs } = troupe;
    await hdfs.call('mkdirs', { src: '/a' });
    await hdfs.stat('/a');
    await hdfs.call('setStoragePolicy', { src: '/', policyName: 'ONE_SSD' });
    const block = await troupe.write('/a/file', 3);
    const types = async () => (await troupe.blocksOf('/a/file'))[0].storageTypes.sort();
    expect(await types()).toEqual(['DISK', 'DISK', 'SSD']);
    expect((await hdfs.stat('/a/file')).storagePolicy).toBe(10);

    await troupe.settled();
    const onSsd = ({ disks, replicas }) => disks.get(replicas.get(block.blockId)?.disk) === 'SSD';
    troupe.nodes.find(onSsd).lose(block.blockId);
    await expect.poll(() => troupe.nodes.filter(onSsd)).toHaveLength(1);
    await hdfs.call('setReplication', { src: '/a/file', replication: 1 });
    await expect.poll(types).toEqual(['SSD']);
  });

  it('drops the replica that the Balancer has moved from', async () => {
    const troupe = await startPuppets(namenodes, 3);
    const [dn1, dn2, dn3] = troupe.nodes;
    const blocks = await Promise.all(
      [1, 2, 3, 4, 5, 6].map((index) => troupe.write(`/b/${index}`, 2, [dn1, dn2])),
    );
    await troupe.settled();
    for (const block of blocks) dn3.store(block, { hint: 'dn2' });
    await expect.poll(() => troupe.nodes.map(({ replicas }) => replicas.size)).toEqual([6, 0, 6]);
  });
});
