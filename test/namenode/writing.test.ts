import { afterEach, describe, expect, it, vi } from 'vitest';
import { BLOCK_SIZE, CREATE, inParallel, OVERWRITE } from '../support/hdfs-calls.js';
import { useNameNodes } from './test-namenode.js';

const namenodes = useNameNodes();
const src = '/dir/file';
const nodesOf = (block) => block.locs.map((node) => node.id.datanodeUuid);

afterEach(() => void vi.restoreAllMocks());

function skipAhead(milliseconds: number) {
  for (const clock of [performance, Date]) {
    const now = clock.now() + milliseconds;
    vi.spyOn(clock, 'now').mockReturnValue(now);
  }
}

describe('a lease', () => {
  it('keeps other clients from the file, also after a restart', async () => {
    const server = await namenodes.start();
    const { fileId } = (await server.hdfs.call('create', { src })).fs;
    await server.restartCold();
    const { hdfs } = server;
    const other = { src, fileId, clientName: 'other', client: 'other' };
    expect(await hdfs.outcome('create', other)).toBe('AlreadyBeingCreatedException');
    for (const method of ['addBlock', 'fsync', 'complete']) {
      expect(await hdfs.outcome(method, other)).toBe('LeaseExpiredException');
    }
    await hdfs.call('create', { ...other, createFlag: CREATE | OVERWRITE });
    expect(await hdfs.outcome('complete', { src, fileId })).toBe('FileNotFoundException');
  });

  it('holds while it is renewed, and lapses a minute after that', async () => {
    const { hdfs } = await namenodes.start();
    await hdfs.call('create', { src });
    const contest = () => hdfs.outcome('create', { src, clientName: 'other' });
    for (let minute = 0; minute < 3; minute++) {
      await hdfs.call('renewLease');
      skipAhead(55_000);
      expect(await contest()).toBe('AlreadyBeingCreatedException');
    }
    skipAhead(10_000);
    expect(await contest()).toBe('FileAlreadyExistsException');
    expect(await hdfs.call('isFileClosed', { src })).toEqual({ result: true });
  });
});

describe('a writer', () => {
  it('gets the same answer when it repeats addBlock, abandonBlock or complete', async () => {
    const { hdfs } = await namenodes.start();
    await hdfs.call('create', { src });
    const twice = async (method: string, request: object) => {
      const reply = await hdfs.call(method, { src, ...request });
      expect(await hdfs.call(method, { src, ...request })).toEqual(reply);
      return reply;
    };
    const first = { ...(await twice('addBlock', {})).block.b, numBytes: BLOCK_SIZE };
    const second = (await twice('addBlock', { previous: first })).block;
    expect(second.offset).toBe(BLOCK_SIZE);
    await twice('abandonBlock', { b: second.b });
    await twice('complete', { last: first });
    expect(await hdfs.stat(src)).toMatchObject({ length: BLOCK_SIZE });
  });

  it('cannot name the wrong block, shrink one or close over an unfinished one', async () => {
    const { hdfs } = await namenodes.start();
    await hdfs.call('create', { src });
    const { b } = (await hdfs.call('addBlock', { src })).block;
    await hdfs.call('fsync', { src, lastBlockLength: 100 });
    const wrong = [
      undefined,
      { ...b, numBytes: 99 },
      { ...b, numBytes: 100, blockId: b.blockId + 1n },
      { ...b, numBytes: 100, generationStamp: 1 },
      { ...b, numBytes: 100, poolId: 'another' },
    ];
    for (const block of wrong) {
      expect(await hdfs.outcome('addBlock', { src, previous: block })).toBe('IOException');
      expect(await hdfs.outcome('complete', { src, last: block })).toBe('IOException');
    }
  });

  it('is issued ever higher stamps, which leave the block as it is', async () => {
    const server = await namenodes.start();
    await server.hdfs.call('create', { src });
    const { b } = (await server.hdfs.call('addBlock', { src })).block;
    const nextStamp = async () =>
      (await server.hdfs.call('updateBlockForPipeline', { block: b })).block.b.generationStamp;
    const first = await nextStamp();
    expect(first).toBeGreaterThan(b.generationStamp);
    await server.crash();
    await server.start();
    skipAhead(-3_600_000);
    expect(await nextStamp()).toBe(first + 1);
    expect(await server.hdfs.call('complete', { src, last: b })).toEqual({ result: true });
  });

  it('is sent to distinct DataNodes with room, and not to those it excludes', async () => {
    const { hdfs } = await namenodes.start();
    await hdfs.call('create', { src, replication: 5 });
    const first = (await hdfs.call('addBlock', { src })).block;
    expect(nodesOf(first).sort()).toEqual(['dn1', 'dn2', 'dn3']);
    const request = { src, previous: { ...first.b, numBytes: 1 } };
    await expect(hdfs.call('addBlock', { ...request, excludeNodes: first.locs })).rejects.toThrow(
      /could only be written to 0 of the 1 minReplication nodes\. 3 DataNode/,
    );
    const second = await hdfs.call('addBlock', { ...request, excludeNodes: first.locs.slice(1) });
    expect(nodesOf(second.block)).toEqual(nodesOf(first).slice(0, 1));
  });
});

describe('a call past a limit', () => {
  it('is refused by that limit, and changes nothing', async () => {
    const { hdfs } = await namenodes.start();
    await hdfs.call('create', { src, replication: 512 });
    const { b } = (await hdfs.call('addBlock', { src })).block;
    const refusals = [
      ['renewLease', { namespaces: Array(200_000).fill('') }, /over the limit of 262144/],
      ['getFileInfo', { src: '/x'.repeat(40_000) }, /longer than 64000 characters/],
      ['getFileInfo', { src: 'relative' }, /does not begin with \//],
      [
        'setQuota',
        { path: '/', namespaceQuota: 1n, storagespaceQuota: 1n, storageType: 'SSD' },
        /quotas by storage type/,
      ],
      ['mkdirs', { src: '/.reserved/.inodes/16385/new/..' }, /contains \. or \.\./],
      [
        'modifyAclEntries',
        {
          src,
          aclSpec: [
            { scope: 'ACCESS', type: 'USER', name: '\x7f'.repeat(1000), permissions: 'READ' },
          ],
        },
        /more than 4096 bytes/,
      ],
      ['setOwner', { src, username: 'x'.repeat(1025) }, /longer than 1024 bytes/],
      ['setTimes', { src, mtime: 2 ** 63, atime: -1 }, /A time must be within/],
      ['create', { src: '/striped', ecPolicyName: 'RS-6-3-1024k' }, /erasure coding/],
      ['complete', { src, last: { ...b, numBytes: 2 ** 47 } }, /8 PiB/],
    ];
    const before = await hdfs.stat(src);
    for (const [method, request, reason] of refusals) {
      await expect(hdfs.call(method, request)).rejects.toThrow(reason);
    }
    expect(await hdfs.stat(src)).toEqual(before);
    expect(await hdfs.names('/')).toEqual(['dir']);
  });
});

describe('a reader', () => {
  it('gets the blocks that its range touches, short inner ones included', async () => {
    const server = await namenodes.start({ cacheBytes: 2000 });
    await server.hdfs.writeFile(src, [10, 5, 20, 1, 7]);
    await server.restartCold();
    const offsets = async (offset: number, length: number) => {
      const { locations } = await server.hdfs.call('getBlockLocations', { src, offset, length });
      return locations.blocks.map((block) => block.offset);
    };
    expect(await offsets(0, 10)).toEqual([0]);
    expect(await offsets(9, 2)).toEqual([0, 10]);
    expect(await offsets(15, 0)).toEqual([15]);
    expect(await offsets(34, 2 ** 63)).toEqual([15, 35, 36]);
    expect(await offsets(43, 1)).toEqual([]);
  });

  it('is sent to no DataNode that is dead or under maintenance', async () => {
    const server = await namenodes.start();
    await server.hdfs.writeFile(src, [10]);
    await server.stop();
    await server.sql(`
      UPDATE banyan.datanodes SET state = 'dead' WHERE uuid = 'dn1';
      UPDATE banyan.datanodes SET duty = 'in-maintenance' WHERE uuid = 'dn3'`);
    await server.start();
    const { locations } = await server.hdfs.call('getBlockLocations', { src });
    expect(nodesOf(locations.blocks[0])).toEqual(['dn2']);
  });

  it('moves an access time that is over an hour old', async () => {
    const { hdfs } = await namenodes.start();
    await hdfs.writeFile(src, []);
    const accessedAfterRead = async (atime: number) => {
      await hdfs.call('setTimes', { src, mtime: -1, atime });
      await hdfs.call('getBlockLocations', { src });
      return (await hdfs.stat(src)).access_time;
    };
    const now = Date.now();
    expect(await accessedAfterRead(now - 60_000)).toBe(now - 60_000);
    expect(await accessedAfterRead(now - 3_700_000)).toBeGreaterThanOrEqual(now);
  });
});

describe('a recursive delete', () => {
  it('frees every row and block below it, also when a crash interrupts that', async () => {
    const server = await namenodes.start();
    const path = (index: number) =>
      `/tree/${index % 2 ? 'wide' : `${index % 7}/${index % 5}`}/${index}`;
    await inParallel(12_000, 100, (index) =>
      server.hdfs.writeFile(path(index), index % 10 ? [] : [1, 2]),
    );
    await server.hdfs.call('rename', { src: path(10), dst: '/saved' });
    await server.hdfs.call('delete', { src: '/tree' });
    await server.flushed();
    await server.crash();
    await server.start();

    await expect.poll(() => server.count('reap_queue'), { timeout: 30_000 }).toBe(0);
    expect(await server.count('inodes')).toBe(2);
    expect(await server.count('blocks')).toBe(2);
    expect(await server.count('block_tombstones')).toBe(2398);
  });
});
