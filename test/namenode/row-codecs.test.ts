import { describe, expect, it, onTestFinished } from 'vitest';
import { extrasOf } from '../../src/dbschema/extras.js';
import { Database } from '../../src/dbschema/database.js';
import { writeBatch } from '../../src/dbschema/flush-batch.js';
import { readBlocks, readChildren, readInodesByKey } from '../../src/dbschema/namespace-reads.js';
import { compareNames } from '../../src/dbschema/rows.js';
import { DatanodeDirectory } from '../../src/placement/directory.js';
import { BatchMaker } from '../../src/namenode/flush/batch-maker.js';
import { writeChange } from '../../src/namenode/log/entry-codec.js';
import { ReplyEncoders } from '../../src/namenode/service/direct-encoding.js';
import { ByteWriter } from '../../src/protocol/bytes.js';
import { ClientProtocol } from '../../src/protocol/messages/client-protocol.js';
import { bySignedBytes } from '../support/hdfs-calls.js';
import { Random, seedFor } from '../support/random.js';
import { randomBlock, randomInode, randomName } from './random-rows.js';
import { useNameNodes } from './test-namenode.js';

const namenodes = useNameNodes();

function recordOf(position: number, changes: unknown[]) {
  const out = new ByteWriter();
  for (const change of changes) writeChange(out, change);
  return { position, epoch: 1, payload: out.take() };
}

describe('rows on their way through the log into the database', () => {
  it('come back as their last change left them, in the order of HDFS', async () => {
    const ending = new AbortController();
    onTestFinished(() => ending.abort());
    const random = new Random(seedFor('rows through the log'));
    const server = await namenodes.start();
    const database = new Database(server.databaseUrl, server.logger);
    const batchMaker = await BatchMaker.start('nn1', ending.signal);
    const parentId = 2 ** 44 - 1;
    const names = [...new Set(Array.from({ length: 300 }, () => randomName(random)))];
    const inodes = new Map();
    const blocks = new Map();

    const change = (kind: string, rows: Map<unknown, unknown>, key: unknown, row: unknown) => {
      const action = rows.has(key) ? random.pick(['update', 'delete']) : 'insert';
      if (action === 'delete') rows.delete(key);
      else rows.set(key, row);
      return { kind, action, row };
    };
    const randomChanges = () => {
      const name = random.pick(names);
      const ordinal = random.below(100);
      const block = { ...randomBlock(random), fileId: 7, ordinal };
      const id = 2 ** 43 + names.indexOf(name);
      return [
        change('inode', inodes, name, { ...randomInode(random), parentId, name, id }),
        change('block', blocks, ordinal, block),
      ];
    };

    for (let flush = 0; flush < 8; flush++) {
      // Only the long ones go to the thread.
      const length = flush % 2 ? 20 : 600;
      const records = Array.from({ length }, (_, index) => recordOf(index, randomChanges()));
      const batch = await batchMaker.make(records);
      await database.transaction((sql) => writeBatch(sql, batch));

      const inOrder = [...inodes.keys()].sort(bySignedBytes).map((name) => inodes.get(name));
      const range = { parentId, after: '', limit: 1000, directoriesOnly: false };
      expect(await readChildren(database, range)).toEqual(inOrder);
      const found = await readInodesByKey(
        database,
        names.map((name) => ({ parentId, name })),
      );
      expect(new Map(found.map((row) => [row.name, row]))).toEqual(inodes);
      const stored = await readBlocks(database, [7]);
      expect(new Map(stored.map((row) => [row.ordinal, row]))).toEqual(blocks);
    }
    expect(names.toSorted(compareNames)).toEqual(names.toSorted(bySignedBytes));
    await database.close();
  });
});

describe('directly encoded replies', () => {
  const node = {
    uuid: 'u',
    ipAddress: '10.0.0.1',
    hostName: 'h',
    state: 'live',
    duty: 'decommissioning',
    rack: '/rack',
  };
  const storage = { number: 5, storageId: 'disk', type: 'SSD', failed: false };
  const datanodes = new DatanodeDirectory('pool');
  datanodes.replace([{ ...node, transferPort: 1, httpPort: 2, ipcPort: 3, storages: [storage] }]);

  const locatedBlock = (block) => ({
    b: { poolId: 'pool', blockId: block.id, generationStamp: block.stamp, numBytes: block.length },
    offset: block.offset,
    locs: [
      {
        id: {
          ipAddr: '10.0.0.1',
          hostName: 'h',
          datanodeUuid: 'u',
          xferPort: 1,
          infoPort: 2,
          ipcPort: 3,
        },
        location: '/rack',
        adminState: 'DECOMMISSION_INPROGRESS',
      },
    ],
    corrupt: block.state === 'corrupt',
    blockToken: { identifier: Buffer.alloc(0), password: Buffer.alloc(0), kind: '', service: '' },
    isCached: [false],
    storageTypes: ['SSD'],
    storageIDs: ['disk'],
  });

  const isOpen = ({ state }) => state === 'writing' || state === 'recovering';
  const status = ({ inode, locations }) => ({
    fileType: inode.isDirectory ? 'IS_DIR' : extrasOf(inode).linkTarget ? 'IS_SYMLINK' : 'IS_FILE',
    symlink: extrasOf(inode).linkTarget && Buffer.from(extrasOf(inode).linkTarget),
    path: Buffer.from(inode.name),
    length: inode.isDirectory ? 0 : inode.length,
    permission: { perm: inode.mode },
    owner: inode.owner,
    group: inode.group,
    modification_time: inode.modifiedAt,
    access_time: inode.accessedAt,
    block_replication: inode.replication ?? 0,
    blocksize: inode.blockSize ?? 0,
    locations: locations?.last && {
      fileLength: isOpen(locations.last) ? locations.last.offset : inode.length,
      blocks: locations.blocks.map(locatedBlock),
      underConstruction: inode.lease !== null,
      lastBlock: locatedBlock(locations.last),
      isLastBlockComplete: !isOpen(locations.last),
    },
    fileId: inode.id,
    childrenNum: inode.isDirectory ? inode.fileCount + inode.directoryCount : 0,
    storagePolicy: inode.storagePolicy,
    flags: extrasOf(inode).acl.length,
  });

  it('are byte for byte what protobufjs writes', () => {
    const random = new Random(seedFor('direct encoding'));
    const entry = () => {
      const inode = randomInode(random);
      const block = () => ({ ...randomBlock(random), storages: [5] });
      const blocks = Array.from({ length: random.below(3) }, block);
      const isLocated = !inode.isDirectory && random.chance(0.5);
      return {
        inode,
        locations: isLocated ? { file: inode, blocks, last: block(), reader: '' } : null,
      };
    };
    for (let count = 0; count < 300; count++) {
      const entries = Array.from({ length: random.below(60) }, entry);
      const out = new ByteWriter();
      new ReplyEncoders(datanodes).listing(out, { entries, isDirectory: true, remaining: count });
      const dirList = { partialListing: entries.map(status), remainingEntries: count };
      const expected = ClientProtocol.methods.getListing.response.encode({ dirList });
      expect(out.view().toString('hex')).toBe(expected.toString('hex'));
    }
  });
});
