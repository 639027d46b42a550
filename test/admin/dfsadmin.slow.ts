import { describe, expect, it, onTestFinished } from 'vitest';
import { startPuppets } from '../blocks/puppets.js';
import { FsShell } from '../hadoop/fs-shell.js';
import { NO_TIMED_FLUSH, useNameNodes } from '../namenode/test-namenode.js';

const namenodes = useNameNodes();
const EXCLUDE = 'dfs.hosts.exclude';

const lastWords = (table: string) => table.match(/\/\S*$/gm)?.sort() ?? [];

describe('hdfs dfsadmin', () => {
  it('reports blocks, DataNodes and open files, and saves the namespace', async () => {
    const options = { settings: NO_TIMED_FLUSH, files: { [EXCLUDE]: '' } };
    const troupe = await startPuppets(namenodes, 2, options);
    const shell = await FsShell.start(troupe.url, { tool: 'dfsadmin' });
    onTestFinished(() => shell.stop());
    const [dn1, dn2] = troupe.nodes;

    await troupe.write('/a/short-of-one', 3);
    dn1.lose((await troupe.write('/a/lost', 1, [dn1])).blockId);
    const lostTwice = await troupe.write('/b/lost-twice', 2);
    for (const node of troupe.nodes) node.lose(lostTwice.blockId);
    dn2.holdsCopies = true;
    dn1.lose((await troupe.write('/last-copy', 2)).blockId);
    await troupe.flush();
    const counts = () => troupe.hdfs.call('getFsReplicatedBlockStats');
    await expect.poll(counts).toMatchObject({ low_redundancy: 4, missing_blocks: 2 });

    const report = await shell.ok(['-report']);
    expect(report).toContain(
      [
        'Replicated Blocks:',
        '\tUnder replicated blocks: 4',
        '\tBlocks with corrupt replicas: 0',
        '\tMissing blocks: 2',
        '\tMissing blocks (with replication factor 1): 1',
        '\tBadly Distributed Blocks: 0',
        '\tLow redundancy blocks with highest priority to recover: 1',
        '\tPending deletion blocks: 0',
      ].join('\n'),
    );
    expect(report).toContain('Live datanodes (2):');
    expect(report.match(/(?<=Num of Blocks: )\d+/g).sort()).toEqual(['1', '2']);
    const topology = await shell.ok(['-printTopology']);
    expect(topology).toContain('Rack: /default-rack');
    for (const { address } of troupe.nodes) expect(topology).toContain(address);

    await troupe.begin('/a/open', 1, { on: [dn1], finalized: false });
    await troupe.begin('/b/open', 1, { on: [dn2], finalized: false });
    await troupe.hdfs.call('create', { src: '/ab' });
    const open = await shell.ok(['-listOpenFiles']);
    expect(open).toMatch(/^127\.0\.0\.1\s+writer\s+\/a\/open$/m);
    expect(lastWords(open)).toEqual(['/a/open', '/ab', '/b/open']);
    expect(lastWords(await shell.ok(['-listOpenFiles', '-path', '/a/']))).toEqual(['/a/open']);
    await troupe.refresh(EXCLUDE, dn2.address);
    const blocking = await shell.ok(['-listOpenFiles', '-blockingDecommission']);
    expect(lastWords(blocking)).toEqual(['/b/open']);

    for (const src of ['/a/saved', '/b/saved', '/saved']) await troupe.hdfs.call('mkdirs', { src });
    expect(await shell.ok(['-saveNamespace'])).toContain('Save namespace successful');
    expect(await troupe.nn1.sql(`SELECT FROM banyan.inodes WHERE name = 'saved'`)).toHaveLength(3);

    expect((await shell.run(['-rollEdits'])).stderr).toMatch(/rollEdits.*does not serve it/);
    for (const command of ['-listOpenFiles', '-saveNamespace']) {
      const { stderr } = await shell.run([command], { user: 'alice' });
      expect(stderr).toContain('Superuser privilege is required');
    }
  });

  it('sets quotas and safe mode for all NameNodes', async () => {
    const { url, hdfs } = await startPuppets(namenodes, 1);
    const shell = await FsShell.start(url, { tool: 'dfsadmin' });
    onTestFinished(() => shell.stop());
    const mkdirs = (src: string) => hdfs.outcome('mkdirs', { src });

    await mkdirs('/a');
    await shell.ok(['-setQuota', '1', '/a']);
    await shell.ok(['-setSpaceQuota', '1k', '/a']);
    const { usage } = await hdfs.call('getQuotaUsage', { path: '/a' });
    expect(usage).toMatchObject({ quota: 1n, spaceQuota: 1024n });
    expect(await mkdirs('/a/x')).toBe('NSQuotaExceededException');
    await shell.ok(['-clrQuota', '/a']);
    expect(await mkdirs('/a/x')).toEqual({ result: true });

    expect(await shell.ok(['-safemode', 'enter'])).toContain('Safe mode is ON');
    expect(await mkdirs('/a/y')).toBe('SafeModeException');
    expect(await shell.ok(['-safemode', 'get'])).toContain('Safe mode is ON');
    expect(await shell.ok(['-safemode', 'leave'])).toContain('Safe mode is OFF');
    expect(await mkdirs('/a/y')).toEqual({ result: true });
  });

  it('counts the replicas that wait to be deleted', async () => {
    const troupe = await startPuppets(namenodes, 2);
    const pending = async () => (await troupe.hdfs.call('getFsStats')).pending_deletion_blocks;
    const [dn1] = troupe.nodes;
    await troupe.write('/a/file', 2);
    await troupe.settled();
    dn1.isSilent = true;
    await troupe.hdfs.call('delete', { src: '/a/file' });
    await expect.poll(pending).toBe(1);
    dn1.isSilent = false;
    await expect.poll(pending).toBe(0);
  });
});
