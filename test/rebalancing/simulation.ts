import { changeMounts } from '../../src/cluster/mount-changes.js';
import { MountTable } from '../../src/cluster/mount-table.js';
import { LoadTree } from '../../src/cluster/rebalancing/load-tree.js';
import type { Random } from '../support/random.js';

/** A cluster as the policy sees it. `calls` and `misses` are rates by path. */
export class Simulation {
  readonly namenodes: string[];
  table: MountTable;
  misses: Record<string, number> = {};
  /** By NameNode. */
  zones: Record<string, string> = {};
  callerZoneOf: (path: string) => string | undefined = () => undefined;

  constructor(
    count: number,
    public calls: Record<string, number>,
    mounts: Record<string, string> = {},
  ) {
    this.namenodes = Array.from({ length: count }, (_, index) => `nn${index + 1}`);
    const entries = Object.entries({ '/': 'nn1', ...mounts });
    this.table = new MountTable(
      1,
      entries.map(([path, namenode]) => ({ path, namenode })),
    );
  }

  /** With `noise`, each rate is off by up to a tenth. */
  survey(noise?: Random) {
    const subtrees = Object.entries(this.calls).map(([path, rate]) => ({
      path,
      zone: this.callerZoneOf(path),
      callsPerSecond: noise ? (rate * (900 + noise.below(201))) / 1000 : rate,
      missesPerSecond: this.misses[path] ?? 0,
    }));
    const load = new LoadTree().addReport({ subtrees });
    return { table: this.table, namenodes: this.namenodes, zoneOf: (id) => this.zones[id], load };
  }

  /** By the NameNode's own rules, which throw if a change is not allowed. */
  apply({ changes }) {
    for (const change of changes) this.table = changeMounts(this.table, change, this.namenodes);
  }

  /** Each NameNode's true share of the calls. */
  shares() {
    const entries = Object.entries(this.calls);
    const sum = (some) => some.reduce((total, [, rate]) => total + rate, 0);
    const ownedBy = (id) => entries.filter(([path]) => this.table.ownerOfPath(path) === id);
    return this.namenodes.map((id) => sum(ownedBy(id)) / sum(entries));
  }
}

/** The same rate on ten files in each directory. */
export function busy(rate: number, ...directories: string[]) {
  const filesOf = (directory) => Array.from({ length: 10 }, (_, n) => `${directory}/f${n}`);
  return Object.fromEntries(directories.flatMap(filesOf).map((path) => [path, rate / 10]));
}

/** Skewed load on a random tree, under random mounts, some nested and some of them cold. */
export function randomSimulation(random: Random) {
  const count = 2 + random.below(7);
  const anyDirectory = () =>
    Array.from(
      { length: 1 + random.below(4) },
      () => `/${random.pick(['a', 'b', 'b-', 'c'])}`,
    ).join('');
  const calls = {};
  for (let left = 1 + random.below(30); left > 0; left--) {
    const directory = anyDirectory();
    const rate = 1000 * 2 ** (random.below(80) / 10);
    Object.assign(calls, random.chance(0.2) ? { [directory]: rate } : busy(rate, directory));
  }
  const mounts = {};
  for (let left = random.below(12); left > 0; left--) {
    mounts[anyDirectory()] = `nn${1 + random.below(count)}`;
  }
  const simulation = new Simulation(count, calls, mounts);
  if (random.chance(0.5)) {
    const anyZone = () => random.pick(['/east', '/west', '/north']);
    const callers = Object.fromEntries(['a', 'b', 'c'].map((name) => [name, anyZone()]));
    simulation.zones = Object.fromEntries(simulation.namenodes.map((id) => [id, anyZone()]));
    simulation.callerZoneOf = (path) => callers[path[1]];
  }
  return simulation;
}
