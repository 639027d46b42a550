import { expect, test } from 'vitest';
import { Pacer } from '../../src/cluster/rebalancing/pacer.js';
import { describeChange } from '../../src/cluster/rebalancing/plan.js';
import { readSettings } from '../../src/settings/settings.js';
import { Random, seedFor } from '../support/random.js';
import { busy, randomSimulation, Simulation } from './simulation.js';

const SETTINGS = readSettings({
  'banyan.rebalance.cool-down': '5m',
  'banyan.rebalance.merge-after': '1h',
});
const HOT = busy(5000, '/a', '/b');

/** Looks once a minute, after `before(minute)`. Returns what was changed, and in which minute. */
function watch(cluster, minutes, before = (minute) => minute) {
  const pacer = new Pacer(SETTINGS);
  const log = [];
  for (let minute = 0; minute < minutes; minute++) {
    before(minute);
    const plan = pacer.consider(cluster.survey(), minute * 60_000);
    if (!plan) continue;
    cluster.apply(plan);
    log.push(...plan.changes.map((change) => `${minute}: ${describeChange(change)}`));
  }
  return log;
}

test('it acts once a hot spot has lasted for the cool-down, and then waits as long again', () => {
  const cluster = new Simulation(2, HOT);
  const log = watch(cluster, 30, (minute) => {
    if (minute === 6) cluster.calls = busy(5000, '/a/x', '/a/y');
  });
  expect(log).toEqual(['5: add /a nn2', '11: add /a/x nn1']);
});

test('bursts that are shorter than the cool-down move nothing', () => {
  const cluster = new Simulation(2, {});
  expect(watch(cluster, 60, (minute) => (cluster.calls = minute % 6 < 5 ? HOT : {}))).toEqual([]);
});

test('a load below the least that matters moves nothing', () => {
  expect(watch(new Simulation(2, busy(490, '/a', '/b')), 30)).toEqual([]);
});

test.each([
  ["an operator's change", (it) => it.apply({ changes: [{ action: 'remove', path: '/x' }] })],
  ['a NameNode that leaves', (it) => (it.namenodes = ['nn1', 'nn2'])],
])('%s starts the cool-down again', (_, disturb) => {
  const cluster = new Simulation(3, HOT, { '/x': 'nn2' });
  const log = watch(cluster, 30, (minute) => minute === 4 && disturb(cluster));
  expect(log).toEqual(['9: add /a nn2']);
});

test('a mount is merged only after it has been cold at every look for the set time', () => {
  const cluster = new Simulation(2, HOT, { '/b': 'nn2', '/old': 'nn2', '/periodic': 'nn2' });
  const log = watch(cluster, 300, (minute) => {
    cluster.calls = minute % 50 === 49 ? { ...HOT, ...busy(200, '/periodic') } : HOT;
  });
  expect(log).toEqual(['65: remove /old']);
});

test('time in which the cluster is idle does not count as cold', () => {
  const cluster = new Simulation(2, HOT, { '/b': 'nn2', '/nightly': 'nn2' });
  const log = watch(cluster, 300, (minute) => {
    cluster.calls = minute >= 10 && minute < 200 ? busy(900, '/nightly') : HOT;
  });
  expect(log).toEqual(['256: remove /nightly']);
});

test('an idle cluster keeps its mounts', () => {
  expect(watch(new Simulation(2, {}, { '/old': 'nn2' }), 300)).toEqual([]);
});

test('a load that flutters by a tenth never brings an earlier table back', () => {
  const random = new Random(seedFor('fluttering load'));
  let plans = 0;
  for (let run = 0; run < 20; run++) {
    const cluster = randomSimulation(random);
    const pacer = new Pacer({ ...SETTINGS, rebalanceMergeAfterMs: 60_000 });
    const tables = [JSON.stringify(cluster.table.mounts)];
    for (let minute = 0; minute < 80; minute++) {
      const plan = pacer.consider(cluster.survey(random), minute * 60_000);
      if (!plan) continue;
      cluster.apply(plan);
      plans++;
      expect(tables).not.toContain(JSON.stringify(cluster.table.mounts));
      tables.push(JSON.stringify(cluster.table.mounts));
    }
  }
  expect(plans).toBeGreaterThan(10);
});
