import { describe, expect, it } from 'vitest';
import { useNameNodes } from '../namenode/test-namenode.js';
import { uuidsOf } from './block-cluster.js';
import { startPuppets } from './puppets.js';

const namenodes = useNameNodes();
const [INCLUDE, EXCLUDE] = ['dfs.hosts', 'dfs.hosts.exclude'];
const AS_JSON = {
  'dfs.namenode.hosts.provider.classname':
    'org.apache.hadoop.hdfs.server.blockmanagement.CombinedHostFileManager',
};

const entryFor = ({ address }, more = {}) => ({
  hostName: '127.0.0.1',
  port: Number(address.split(':')[1]),
  ...more,
});

describe('decommissioning', () => {
  it('waits for copies, for open files and for blocks that are not yet flushed', async () => {
    const settings = { 'banyan.flush.interval': '1h' };
    const troupe = await startPuppets(namenodes, 3, { settings, files: { [EXCLUDE]: '' } });
    const [dn1, dn2] = troupe.nodes;
    const closed = await troupe.write('/a/closed', 1, [dn1]);
    const last = await troupe.begin('/b/open', 2, { on: [dn1, dn2], finalized: false });
    dn1.holdsCopies = true;

    await troupe.refresh(EXCLUDE, dn1.address);
    expect(troupe.uuidsWith(await troupe.write('/new', 3))).toEqual(['dn2', 'dn3']);
    await troupe.hdfs.call('delete', { src: '/new' });
    await expect.poll(() => dn1.ordered('TRANSFER')).toHaveLength(1);
    await dn1.beat(15);
    expect(await troupe.stateOf('dn1')).toBe('DECOMMISSION_INPROGRESS');

    dn1.holdsCopies = false;
    await expect.poll(() => troupe.holdersOf(closed)).toHaveLength(2);
    await dn1.beat(15);
    expect(await troupe.stateOf('dn1')).toBe('DECOMMISSION_INPROGRESS');

    for (const node of [dn1, dn2]) node.store(last);
    await troupe.hdfs.call('complete', { src: '/b/open', last });
    await troupe.flush();
    await expect.poll(() => troupe.stateOf('dn1')).toBe('DECOMMISSIONED');
    expect(troupe.uuidsWith(last)).toEqual(['dn1', 'dn2', 'dn3']);
    await troupe.announceDatanodes();
    expect((await troupe.blocksOf('/b/open'))[0].locs.at(-1).id.datanodeUuid).toBe('dn1');

    await troupe.refresh(EXCLUDE, '');
    expect(await troupe.stateOf('dn1')).toBe('NORMAL');
    await expect
      .poll(() => [closed, last].map((block) => troupe.holdersOf(block).length))
      .toEqual([1, 2]);
  });
});

describe('maintenance', () => {
  it('copies only what would be out of reach, and the rest once it has run out', async () => {
    const troupe = await startPuppets(namenodes, 3, {
      settings: AS_JSON,
      files: { [INCLUDE]: '' },
    });
    const [dn1, dn2] = troupe.nodes;
    const lone = await troupe.write('/a/lone', 1, [dn1]);
    const pair = await troupe.write('/b/pair', 2, [dn1, dn2]);
    const order = (until: number) =>
      troupe.refresh(
        INCLUDE,
        JSON.stringify([
          entryFor(dn1, { adminState: 'IN_MAINTENANCE', maintenanceExpireTimeInMS: until }),
        ]),
      );

    await order(Date.now() + 3_600_000);
    await expect.poll(() => troupe.stateOf('dn1')).toBe('IN_MAINTENANCE');
    expect(troupe.holdersOf(lone)).toHaveLength(2);
    dn1.isSilent = true;
    await expect.poll(() => troupe.log.join()).toMatch(/dn1 at \S+ is dead/);
    await dn2.beat(10);
    await troupe.settled();
    expect(troupe.uuidsWith(pair)).toEqual(['dn1', 'dn2']);
    expect(uuidsOf((await troupe.blocksOf('/b/pair'))[0])).toEqual(['dn2']);

    await order(Date.now() + 1000);
    await expect.poll(() => troupe.uuidsWith(pair)).toEqual(['dn1', 'dn2', 'dn3']);
  });
});

describe('a node that has long been dead', () => {
  it('is forgotten, and is taken for new if it returns', async () => {
    const troupe = await startPuppets(namenodes, 1, {
      settings: { 'banyan.datanode.retention': '1s' },
    });
    const [dn1] = troupe.nodes;
    await troupe.write('/a/file', 1);
    await troupe.settled();
    dn1.isSilent = true;
    const rows = () =>
      Promise.all(
        ['datanodes', 'replicas', 'forgotten_storages'].map((table) => troupe.nn1.count(table)),
      );
    await expect.poll(rows).toEqual([0, 0, 0]);
    await troupe.settled(['missing']);

    dn1.isSilent = false;
    await expect.poll(async () => uuidsOf((await troupe.blocksOf('/a/file'))[0])).toEqual(['dn1']);
    await troupe.settled();
  });
});

describe('the host files', () => {
  it('are for superusers to refresh, as the DataNodes are to list', async () => {
    const stranger = await (await startPuppets(namenodes, 0)).connect('stranger');
    for (const method of ['refreshNodes', 'getDatanodeReport'])
      expect(await stranger.outcome(method, { type: 'ALL' })).toBe('AccessControlException');
  });

  it('shut out a node that they do not list', async () => {
    const troupe = await startPuppets(namenodes, 2, { files: { [INCLUDE]: '' } });
    const [dn1, dn2] = troupe.nodes;
    await troupe.refresh(INCLUDE, dn1.address);
    await expect.poll(() => dn2.refusal?.message).toMatch(/dfs.hosts names does not list it/);
    expect((await troupe.datanodes()).map(({ id }) => id.datanodeUuid)).toEqual(['dn1']);
  });

  it('are refused by line if one is malformed, and the last good ones outlast a restart', async () => {
    const troupe = await startPuppets(namenodes, 2, { files: { [INCLUDE]: '', [EXCLUDE]: '' } });
    const [dn1, dn2] = troupe.nodes;
    await troupe.refresh(EXCLUDE, dn1.address);
    troupe.writeFile(INCLUDE, dn1.address);
    await expect(troupe.refresh(EXCLUDE, `# retired\n\n${dn2.address},\n`)).rejects.toThrow(
      /dfs.hosts.exclude, line 3: "127.0.0.1:\d+," is not a host name or an IP address. The last good/,
    );

    await troupe.stopManager();
    await troupe.startManager();
    await dn2.beat();
    await expect.poll(() => troupe.stateOf('dn1')).toBe('DECOMMISSIONED');
    expect(await troupe.stateOf('dn2')).toBe('NORMAL');
    const stranger = await troupe.connect('stranger');
    expect(await stranger.outcome('refreshNodes')).toBe('AccessControlException');
  });
});
