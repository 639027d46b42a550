import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { MAX_MOUNT_PATH_BYTES } from '../../src/cluster/mount-changes.js';
import { LOAD_WINDOW_MS, LoadTree } from '../../src/cluster/rebalancing/load-tree.js';
import { LoadMeter } from '../../src/namenode/load-meter.js';
import { Random, seedFor } from '../support/random.js';

const WINDOW_SECONDS = LOAD_WINDOW_MS / 1000;
const realRandom = Math.random;
let meter;

beforeEach(({ task }) => {
  const random = new Random(seedFor(task.name));
  Math.random = () => random.below(2 ** 32) / 2 ** 32;
  vi.useFakeTimers();
  meter = new LoadMeter();
});

afterEach(() => {
  Math.random = realRandom;
  vi.useRealTimers();
});

function run(seconds, perSecond, call) {
  for (let second = 0, index = 0; second < seconds; second++) {
    vi.advanceTimersByTime(1000);
    for (let count = 0; count < perSecond; count++) call(index++);
  }
}

const measured = (path) => new LoadTree().addReport(meter.report()).at(path);

function expectNear(found, expected, tolerance) {
  expect(found).toBeGreaterThan(expected * (1 - tolerance));
  expect(found).toBeLessThan(expected * (1 + tolerance));
}

test('a light load is counted exactly', () => {
  run(WINDOW_SECONDS, 30, (index) => meter.record(index % 3 ? ['a', 'b'] : [], index % 6 === 1));

  const near = (rate) => expect.closeTo(rate, 6);
  expect(meter.report().subtrees).toEqual([
    { path: '/', callsPerSecond: near(10), missesPerSecond: 0 },
    { path: '/a/b', callsPerSecond: near(20), missesPerSecond: near(5) },
  ]);
});

test('deep directories that take turns are told apart, among countless files', () => {
  run(2 * WINDOW_SECONDS, 20_000, (index) => {
    meter.record(['data', 'warehouse', 'db', `t${index % 4}`, `f${index}`], index % 4 === 0);
  });

  expectNear(measured('/').callsPerSecond, 20_000, 0.05);
  for (const table of [0, 1, 2, 3]) {
    const { callsPerSecond, missesPerSecond } = measured(`/data/warehouse/db/t${table}`);
    expectNear(callsPerSecond, 5000, 0.25);
    expect(missesPerSecond).toBe(table === 0 ? callsPerSecond : 0);
  }
  expect(meter.report().subtrees.length).toBeLessThan(4000);
});

test('a burst is forgotten, and does not hide the trickle that follows it', () => {
  run(2, 500_000, () => meter.record(['burst'], false));
  expectNear(measured('/burst').callsPerSecond, 1e6 / WINDOW_SECONDS, 0.1);

  run(WINDOW_SECONDS + 5, 10, () => meter.record(['trickle'], false));
  expect(measured('/burst')).toBeUndefined();
  expect(measured('/trickle').callsPerSecond).toBeCloseTo(10);

  vi.advanceTimersByTime(LOAD_WINDOW_MS);
  expect(meter.report().subtrees).toEqual([]);
  expect(vi.getTimerCount()).toBe(0);
});

test('few calls of a heavy load are looked at', () => {
  let looks = 0;
  const names = {
    [Symbol.iterator]() {
      looks++;
      return ['a'].values();
    },
  };
  run(10, 150_000, () => meter.record(names, false));
  expect(looks).toBeGreaterThan(0);
  expect(looks).toBeLessThan(1_500_000 / 100);
});

test('a path is cut to what a mount could name, and its names are not kept', () => {
  const fitting = 'x'.repeat(MAX_MOUNT_PATH_BYTES - 3);
  const names = ['a', fitting, 'b'];
  meter.record(names, false);
  names[0] = 'changed';
  meter.record(Object.freeze(['y'.repeat(60_000), 'z']), false);

  expect(meter.report().subtrees.map(({ path }) => path)).toEqual([`/a/${fitting}`, '/']);
});
