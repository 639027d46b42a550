/** What may happen between a verdict and the deletion that it orders. */
import { describe, expect, it } from 'vitest';
import { NO_TOKEN } from '../../src/protocol/messages/blocks.js';
import { useNameNodes } from '../namenode/test-namenode.js';
import { startPuppets } from './puppets.js';

const namenodes = useNameNodes();

describe('an order to delete', () => {
  it('that has not been sent is withdrawn when its keeper is reported corrupt', async () => {
    const settings = {
      'dfs.namenode.stale.datanode.interval': '30s',
      'dfs.namenode.heartbeat.recheck-interval': '60s',
    };
    const troupe = await startPuppets(namenodes, 2, { settings });
    const [dn1, dn2] = troupe.nodes;
    const block = await troupe.write('/a/file', 1, [dn1]);
    await troupe.settled();
    await dn1.hush(dn2);
    dn2.store(block, { hint: 'dn1' });
    await expect.poll(() => troupe.listed('/a/file')).toEqual(['dn2']);
    await dn2.beat(3);

    dn2.replicas.get(block.blockId).isDamaged = true;
    const bad = { b: block, offset: 0, corrupt: true, blockToken: NO_TOKEN, locs: [dn2.info] };
    await troupe.hdfs.call('reportBadBlocks', { blocks: [bad] });
    // The block manager knows that dn1 has the last good one, and sends readers there.
    await expect.poll(() => troupe.listed('/a/file')).toEqual(['dn1']);
    dn1.isSilent = false;
    await dn1.beat(5);
    expect(troupe.uuidsWith(block)).toContain('dn1');
  });

  it('still counts when the victim moves to another disk of its node', async () => {
    const troupe = await startPuppets(namenodes, 2, { types: ['DISK', 'ARCHIVE'] });
    const [dn1, dn2] = troupe.nodes;
    // dn1 takes its orders, and is slow to carry them out, as with a backlog of deletions.
    const catchUp = dn1.holdDeletions();
    const block = await troupe.write('/a/file', 2, [dn1, dn2]);
    await troupe.hdfs.call('setStoragePolicy', { src: '/a/file', policyName: 'COLD' });
    await troupe.settled();
    await troupe.hdfs.call('setReplication', { src: '/a/file', replication: 1 });
    dn2.store(block, { hint: 'dn1' });
    await expect.poll(() => dn1.ordered('INVALIDATE').length).toBeGreaterThan(0);

    // The Mover takes dn1's replica to its archive disk.
    dn1.store(block, { disk: 'dn1-1' });
    await dn1.beat(40);
    catchUp();
    expect(troupe.uuidsWith(block)).not.toEqual([]);
  });

  it('still counts when its node has a long backlog of deletions', async () => {
    const settings = { 'dfs.namenode.reconstruction.pending.timeout-sec': '1' };
    const troupe = await startPuppets(namenodes, 2, { settings });
    const [dn1, dn2] = troupe.nodes;
    const src = '/a/file';
    const catchUp = dn1.holdDeletions();
    const block = await troupe.write(src, 1, [dn1]);
    await troupe.settled();
    dn2.store(block, { hint: 'dn1' });
    await expect.poll(() => dn1.ordered('INVALIDATE').length).toBeGreaterThan(0);

    await troupe.hdfs.call('setReplication', { src, replication: 2 });
    await dn1.beat(60);
    // Of the two, dn2 has the fuller disk. The hint stands in for that.
    dn1.store(block, { hint: 'dn2' });
    await dn1.beat();
    await troupe.hdfs.call('setReplication', { src, replication: 1 });
    await dn1.beat(30);
    catchUp();
    expect(troupe.uuidsWith(block)).not.toEqual([]);
  });
});

it('a corrupt replica is still corrupt on another disk of its node', async () => {
  const troupe = await startPuppets(namenodes, 3, { types: ['DISK', 'DISK'] });
  const [dn1, dn2] = troupe.nodes;
  for (const node of troupe.nodes) node.holdsCopies = true;
  const block = await troupe.write('/a/file', 2, [dn1, dn2]);
  await troupe.settled();
  const bad = { b: block, offset: 0, corrupt: true, blockToken: NO_TOKEN, locs: [dn1.info] };
  await troupe.hdfs.call('reportBadBlocks', { blocks: [bad] });
  await expect.poll(() => troupe.listed('/a/file')).toEqual(['dn2']);
  dn1.store(block, {
    disk: dn1.replicas.get(block.blockId).disk === 'dn1-0' ? 'dn1-1' : 'dn1-0',
  });
  await dn1.beat(20);
  expect(await troupe.listed('/a/file')).toEqual(['dn2']);
});
