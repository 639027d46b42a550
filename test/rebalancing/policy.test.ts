import { describe, expect, test } from 'vitest';
import { Draft } from '../../src/cluster/rebalancing/draft.js';
import { MAX_MOUNTS } from '../../src/cluster/mount-changes.js';
import { applyPlan, describeChange } from '../../src/cluster/rebalancing/plan.js';
import { planRebalancing } from '../../src/cluster/rebalancing/policy.js';
import { Random, seedFor } from '../support/random.js';
import { busy, randomSimulation, Simulation } from './simulation.js';

const MERGING = { mayMerge: () => true };
const FOUR = ['/hot/a', '/hot/b', '/hot/c', '/hot/d'];

const planFor = (cluster, options?) => planRebalancing(cluster.survey(), options);
const stepsFor = (cluster, options?) => planFor(cluster, options).changes.map(describeChange);
const numbered = (count, name) => Array.from({ length: count }, (_, index) => name(index));

describe('spreading', () => {
  test('four hot directories go to four NameNodes (FileScale, section 7.4)', () => {
    const plan = planFor(new Simulation(4, busy(1000, ...FOUR)));

    expect(plan.changes.map(describeChange)).toEqual([
      'add /hot/a nn2',
      'add /hot/b nn3',
      'add /hot/c nn4',
    ]);
    expect(plan.changes[1].reason).toBe('It has 25% of the load; nn1 has 75% and nn3 0%');
    expect(plan.summary).toBe('The load is uneven: over 31% of it is on nn1.');
    expect(plan.subtrees.map(({ path }) => path)).toEqual(['/hot', ...FOUR]);
    expect(plan.namenodes.map(({ share }) => share)).toEqual([1, 0, 0, 0]);
    expect(plan.namenodes.map(({ expectedShare }) => expectedShare)).toEqual(Array(4).fill(0.25));
  });

  test('a hot mount is split where its load forks, and not further down', () => {
    const calls = busy(1000, '/w/db/sales/_tmp/0', '/w/db/stock/_tmp/0');
    expect(stepsFor(new Simulation(2, calls, { '/w': 'nn2' }))).toEqual(['add /w/db/sales nn1']);
  });

  test('a mount is moved before a new one is made', () => {
    const cluster = new Simulation(2, busy(1000, '/a', '/x/y'), { '/x/y': 'nn1' });
    expect(stepsFor(cluster)).toEqual(['move /x/y nn2']);
  });

  test('a call that misses the cache counts twice', () => {
    const cluster = new Simulation(2, { ...busy(500, '/a', '/b'), '/c/f': 1000 }, { '/c': 'nn2' });
    expect(stepsFor(cluster)).toEqual([]);
    cluster.misses = busy(500, '/a', '/b');
    cluster.calls['/c/f'] = 600;
    expect(stepsFor(cluster)).toEqual(['add /a nn2']);
  });

  test('directories that are only listed are spread, but not the many files of one', () => {
    expect(stepsFor(new Simulation(2, { '/a': 500, '/b': 500 }))).toEqual(['add /a nn2']);

    const plan = planFor(new Simulation(2, busy(1000, '/flat')));
    expect(plan).toMatchObject({ verdict: 'uneven', changes: [] });
    expect(plan.summary).toContain('No subtree there');
  });

  test('no mount is made for a relief that nobody would notice', () => {
    expect(stepsFor(new Simulation(2, { '/f': 1000, ...busy(20, '/small') }))).toEqual([]);
  });

  test('a path that cannot be a mount is never proposed', () => {
    const calls = busy(1000, '/a:b', '/..', '/x\ny', `/${'é'.repeat(300)}`, '/fine');
    expect(stepsFor(new Simulation(4, calls))).toEqual(['add /fine nn2']);
  });

  test('a full table is only rearranged', () => {
    const mounts = Object.fromEntries(numbered(MAX_MOUNTS - 1, (n) => [`/m${n}`, 'nn1']));
    const cluster = new Simulation(4, busy(1000, ...FOUR, '/m7'), mounts);
    expect(stepsFor(cluster)).toEqual(['move /m7 nn2']);
  });

  test('a hundred small directories are spread over several plans', () => {
    const cluster = new Simulation(4, busy(100, ...numbered(100, (n) => `/user/u${n}`)));
    for (let round = 0; round < 3; round++) cluster.apply(planFor(cluster));
    expect(planFor(cluster)).toMatchObject({ verdict: 'even', changes: [] });
    expect(Math.max(...cluster.shares())).toBeLessThan(0.32);
  });
});

describe('merging', () => {
  const calls = busy(1000, '/a', '/b');
  const mounts = { '/b': 'nn2', '/old': 'nn2', '/b/old': 'nn1' };

  test('cold mounts are named, and removed only with leave', () => {
    const cluster = new Simulation(2, calls, mounts);
    expect(planFor(cluster)).toMatchObject({ coldMounts: ['/b/old', '/old'], changes: [] });
    expect(stepsFor(cluster, MERGING)).toEqual(['remove /b/old', 'remove /old']);
    expect(stepsFor(cluster, { mayMerge: (path) => path === '/old' })).toEqual(['remove /old']);
  });

  test('a hot NameNode inherits nothing', () => {
    const cluster = new Simulation(2, { '/f': 1000 }, { '/old': 'nn2', '/own': 'nn1' });
    expect(stepsFor(cluster, MERGING)).toEqual(['remove /own']);
  });

  test('many cold mounts that together keep a NameNode busy do not make another hot', () => {
    const homes = numbered(400, (n) => `/user/u${n}`);
    const homeCalls = Object.fromEntries(homes.map((home) => [`${home}/f`, 10]));
    const homeMounts = Object.fromEntries(homes.map((home) => [home, 'nn2']));
    const cluster = new Simulation(2, { '/f': 4000, ...homeCalls }, homeMounts);
    for (let round = 0; round < 6; round++) cluster.apply(planFor(cluster, MERGING));

    expect(cluster.table.mounts.length).toBeLessThan(400);
    expect(planFor(cluster, MERGING)).toMatchObject({ verdict: 'even', changes: [] });
  });
});

describe('nothing changes', () => {
  test.each([
    ['even', new Simulation(2, { ...busy(600, '/a', '/b'), ...busy(800, '/c') }, { '/c': 'nn2' })],
    ['even', new Simulation(1, busy(1000, ...FOUR))],
    ['idle', new Simulation(4, busy(2, ...FOUR), { '/old': 'nn2' })],
    ['idle', new Simulation(4, {}, { '/old': 'nn2' })],
    ['incomplete', new Simulation(2, busy(1000, ...FOUR), { '/away': 'nn3' })],
  ])('in a cluster that is %s', (verdict, cluster) => {
    const plan = planFor(cluster, MERGING);
    expect(plan).toMatchObject({ verdict, changes: [] });
    expect(JSON.parse(JSON.stringify(plan))).toEqual(plan);
  });

  test('when a move would only change which NameNode is hot', () => {
    const random = new Random(seedFor('three directories'));
    const cluster = new Simulation(2, { '/a': 1000, '/b': 1000, '/c': 1000 }, { '/c': 'nn2' });
    for (let look = 0; look < 200; look++) {
      expect(planRebalancing(cluster.survey(random)).changes).toEqual([]);
    }
  });
});

describe('in random clusters', () => {
  test('a plan is allowed, has the effect that it promises, and makes no hotter spot', () => {
    const random = new Random(seedFor('plans'));
    let changes = 0;
    for (let run = 0; run < 200; run++) {
      const cluster = randomSimulation(random);
      const before = cluster.shares();
      const plan = planFor(cluster, MERGING);
      cluster.apply(plan);
      changes += plan.changes.length;

      const ceiling = Math.max(...before, 1.15 / before.length) + 1e-9;
      for (const [index, share] of cluster.shares().entries()) {
        expect(plan.namenodes[index].share).toBeCloseTo(before[index], 9);
        expect(plan.namenodes[index].expectedShare).toBeCloseTo(share, 9);
        expect(share).toBeLessThan(ceiling);
      }
    }
    expect(changes).toBeGreaterThan(200);
  });

  test('a steady load comes to rest within a few plans', () => {
    const random = new Random(seedFor('steady rounds'));
    for (let run = 0; run < 100; run++) {
      const cluster = randomSimulation(random);
      for (let round = 0; round < 6; round++) cluster.apply(planFor(cluster, MERGING));
      expect(stepsFor(cluster, MERGING)).toEqual([]);
    }
  });
});

test('each change expects the version that the last one left, and a failure ends the plan', async () => {
  const [sent, done] = [[], []];
  const change = async (guarded) => {
    if (sent.push(guarded) === 2) throw new Error('refused');
  };
  const plan = { ...planFor(new Simulation(4, busy(1000, ...FOUR))), version: 7 };

  await expect(applyPlan(plan, change, ({ path }) => done.push(path))).rejects.toThrow('refused');
  expect(sent).toEqual([
    { action: 'add', path: '/hot/a', namenode: 'nn2', expectedVersion: 7 },
    { action: 'add', path: '/hot/b', namenode: 'nn3', expectedVersion: 8 },
  ]);
  expect(done).toEqual(['/hot/a']);
});

test.each([
  ['only at the bottom', 1400, [190]],
  ['at every level too', 150, Array.from({ length: 60 }, (_, index) => index + 1)],
])('deep paths with calls %s give a plan a bounded number of parts', (_, count, depths) => {
  const calls = {};
  for (let index = 0; index < count; index++) {
    for (const depth of depths) calls[`/d${index}${'/x'.repeat(depth)}/file`] = 10;
  }
  const survey = new Simulation(32, calls).survey();
  expect(new Draft(survey).layout.parts.length).toBeLessThanOrEqual(4000);
  const paths = planRebalancing(survey).changes.map(({ path }) => path);
  expect(paths).toEqual(Array(32).fill(expect.stringMatching(/^\/d\d+$/)));
});

describe('with zones', () => {
  const ZONES = { nn1: '/east', nn2: '/east', nn3: '/west' };
  const inZones = (calls, mounts, callerZoneOf) =>
    Object.assign(new Simulation(3, calls, mounts), { zones: ZONES, callerZoneOf });
  const MOUNTS = { '/b': 'nn2', '/c': 'nn3', '/small': 'nn2' };
  const EVEN = { ...busy(1000, '/a', '/b', '/c'), ...busy(100, '/small') };

  test('a subtree that is split off goes to its callers, though another NameNode is as idle', () => {
    const cluster = inZones(busy(1000, '/a', '/b', '/c'), {}, (path) =>
      path.startsWith('/a') ? '/west' : '/east',
    );
    expect(stepsFor(cluster)).toEqual(['add /a nn3', 'add /b nn2']);
  });

  test('a mount follows its callers, unless that would make a NameNode hot', () => {
    const plan = planFor(inZones(EVEN, MOUNTS, () => '/west'));
    expect(plan.changes.map(describeChange)).toEqual(['move /small nn3']);
    expect(plan.changes[0].reason).toBe('Most of its calls come from /west, where nn2 is not');
  });

  test('a mount whose callers are divided stays', () => {
    const cluster = inZones(EVEN, MOUNTS, (path) => (/[0-5]$/.test(path) ? '/west' : '/east'));
    expect(stepsFor(cluster)).toEqual([]);
  });
});
