import { describe, expect, it } from 'vitest';
import { DatanodeDirectory } from '../../src/placement/directory.js';
import { chooseExcess } from '../../src/placement/excess.js';
import { policyNamed } from '../../src/placement/storage-policies.js';
import { chooseTargets } from '../../src/placement/targets.js';
import { resilienceOf, spreadOf } from '../../src/placement/topology.js';
import { Random, seedFor } from '../support/random.js';

const HOT = policyNamed('HOT');

function directoryOf(descriptions, rackOfClient?) {
  const nodes = descriptions.map(({ types = ['DISK'], remaining = 500, ...more }, index) => ({
    ...{
      uuid: `dn${index}`,
      ipAddress: `10.0.0.${index}`,
      hostName: `host${index}`,
      transferPort: 9866,
    },
    ...{ state: 'live', duty: 'in-service', rack: '/r', load: 0, ...more },
    storages: types.map((type, disk) => ({
      number: index * 10 + disk,
      type,
      remaining,
      capacity: 1000,
      failed: false,
    })),
  }));
  const directory = new DatanodeDirectory('pool', rackOfClient);
  directory.replace(nodes);
  return directory;
}

const choose = (directory, more = {}) =>
  chooseTargets(directory, {
    count: 3,
    holders: [],
    excluded: [],
    bytes: 100,
    policy: HOT,
    isRepair: false,
    ...more,
  });
const uuids = (locations) => locations.map(({ node }) => node.uuid);
const nodesOf = (locations) => locations.map(({ node }) => node);
const inRacks = (...racks: string[]) => racks.map((rack) => ({ rack }));

describe('on random clusters', () => {
  const random = new Random(seedFor('placement'));
  const randomCluster = () =>
    directoryOf(
      Array.from({ length: 1 + random.below(12) }, () => ({
        rack: random.pick(['/e/1', '/e/1', '/e/2', '/w/1', '/n/1'].slice(0, 1 + random.below(5))),
        state: random.pick(['live', 'live', 'live', 'live', 'stale', 'dead']),
        duty: random.pick(['in-service', 'in-service', 'in-service', 'decommissioning']),
        remaining: random.pick([99, 100, 900, 900]),
        load: random.pick([0, 0, 0, 100]),
      })),
    );

  it('targets are as many and as spread as the usable nodes allow', () => {
    for (let round = 0; round < 2000; round++) {
      const directory = randomCluster();
      const count = 1 + random.below(5);
      const chosen = nodesOf(
        choose(directory, { count, excluded: ['dn1'], writer: { address: '10.0.0.2' } }),
      );
      const usable = directory.writable.filter(
        ({ uuid, storages }) => uuid !== 'dn1' && storages[0].remaining >= 100,
      );
      const heard = usable.filter(({ state }) => state === 'live');
      expect(new Set(chosen).size).toBe(Math.min(count, usable.length));
      expect(usable).toEqual(expect.arrayContaining(chosen));
      expect(chosen.filter((node) => heard.includes(node))).toHaveLength(
        Math.min(count, heard.length),
      );
      expect(spreadOf(chosen).zones).toBeGreaterThanOrEqual(Math.min(count, spreadOf(heard).zones));
      if (count > 1) expect(resilienceOf(chosen)).toBeGreaterThanOrEqual(resilienceOf(heard));
    }
  });

  it('dropping spare replicas costs no rack or zone that two replicas could span', () => {
    for (let round = 0; round < 2000; round++) {
      const holders = randomCluster().writable.map((node) => ({ node, storage: node.storages[0] }));
      const replication = 2 + random.below(3);
      const excess = chooseExcess(holders, {
        replication,
        policy: HOT,
        movedFrom: `dn${random.below(4)}`,
      });
      const kept = holders.filter((holder) => !excess.includes(holder));
      expect(kept).toHaveLength(Math.min(replication, holders.length));
      expect(resilienceOf(nodesOf(kept))).toBe(resilienceOf(nodesOf(holders)));
    }
  });
});

describe('a new block', () => {
  it('starts at its writer, and then crosses between racks once', () => {
    const directory = directoryOf(inRacks('/1', '/1', '/2', '/2', '/3', '/3'), () => '/3');
    for (let round = 0; round < 100; round++) {
      const [first, second, third] = nodesOf(
        choose(directory, { writer: { address: '10.0.0.1' } }),
      );
      expect([first.uuid, second.rack === '/1', third.rack]).toEqual(['dn1', false, second.rack]);
      expect(choose(directory, { writer: { address: '10.9.9.9' } })[0].node.rack).toBe('/3');
    }
  });

  it('goes to its favourites, by port or by host alone', () => {
    const directory = directoryOf(inRacks('/1', '/1', '/1', '/2', '/2'));
    const favoured = ['10.0.0.2:9866', 'nowhere:1', 'host0:16020', 'host1'];
    expect(uuids(choose(directory, { favoured, writer: { address: '10.0.0.4' } }))).toEqual([
      'dn2',
      'dn0',
      'dn1',
    ]);
  });

  it('avoids a busy node, and prefers free space', () => {
    const directory = directoryOf([{ load: 100 }, { remaining: 100 }, { remaining: 900 }]);
    const picks = Array.from({ length: 2000 }, () => uuids(choose(directory, { count: 1 }))[0]);
    expect(picks).not.toContain('dn0');
    expect(picks.filter((uuid) => uuid === 'dn2').length).toBeGreaterThan(1500);
    expect(picks).toContain('dn1');
  });

  it.each([
    ['HOT', false, ['DISK', 'DISK']],
    ['HOT', true, ['DISK', 'DISK', 'ARCHIVE']],
    ['ALL_SSD', false, ['SSD', 'DISK', 'DISK']],
    ['WARM', false, ['DISK', 'ARCHIVE', 'DISK']],
    ['COLD', false, ['ARCHIVE']],
    ['LAZY_PERSIST', false, ['DISK', 'DISK']],
  ])('under %s (repair: %s) falls back as its policy says', (name, isRepair, expected) => {
    const directory = directoryOf(
      ['DISK', 'DISK', 'SSD', 'ARCHIVE', 'RAM_DISK'].map((type) => ({ types: [type] })),
    );
    const chosen = choose(directory, { policy: policyNamed(name), isRepair });
    expect(chosen.map(({ storage }) => storage.type)).toEqual(expected);
  });
});

describe('a reader', () => {
  const block = { storages: [0, 10, 20, 30, 40, 50, 60] };
  const descriptions = [
    { rack: '/e/1', duty: 'decommissioned' },
    { rack: '/e/1', state: 'stale' },
    ...inRacks('/w/1', '/e/2', '/e/1', '/e/1'),
    { rack: '/e/1', state: 'dead' },
  ];

  it('tries its machine, its rack, its zone and the rest, and doubtful nodes last', () => {
    const order = uuids(
      directoryOf(descriptions).locationsForReader(block, { address: '10.0.0.5' }),
    );
    expect(order).toEqual(['dn5', 'dn4', 'dn3', 'dn2', 'dn1', 'dn0']);
  });

  it('on a machine with no DataNode goes by its rack too', () => {
    const directory = directoryOf(descriptions, () => '/w/1');
    expect(uuids(directory.locationsForReader(block, { address: '10.9.9.9' }))[0]).toBe('dn2');
  });
});

describe('a caller that names its zone', () => {
  const racks = ['/east/1', '/west/1', '/west/2', '/north/1'];
  const block = { storages: [0, 10, 20, 30] };
  const firstRacks = (directory, place) => [
    directory.locationsForReader(block, place)[0].node.rack,
    choose(directory, { writer: place })[0].node.rack,
  ];

  it('reads and writes there first, whether or not all DataNodes share its address', () => {
    const apart = directoryOf(inRacks(...racks), () => '/default-rack');
    const together = directoryOf(racks.map((rack) => ({ rack, ipAddress: '127.0.0.1' })));
    for (let round = 0; round < 20; round++) {
      for (const directory of [apart, together]) {
        const place = { address: '127.0.0.1', zone: '/north' };
        expect(firstRacks(directory, place)).toEqual(['/north/1', '/north/1']);
      }
    }
  });

  it('is overruled by a topology that knows its zone, and completes one that does not', () => {
    const place = { address: '10.9.9.9', zone: '/west' };
    const withClientIn = (rack) => directoryOf(inRacks(...racks), () => rack);
    expect(firstRacks(withClientIn('/east/1'), place)).toEqual(['/east/1', '/east/1']);
    expect(firstRacks(withClientIn('/2'), place)).toEqual(['/west/2', '/west/2']);
  });
});
