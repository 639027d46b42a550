/** The clusters that seeds run on. Even seeds have role commands and ZooKeeper. */
export const LEASE_MS = 800;

export type Kind = 'roles' | 'start';

export interface Shape {
  readonly kind: Kind;
  readonly settings: Readonly<Record<string, string>>;
}

const COMMON = {
  'banyan.failover.lease': `${LEASE_MS}ms`,
  // The model has no lapse of a writer's lease.
  'banyan.lease.soft-limit': '10m',
  'dfs.heartbeat.interval': '500ms',
  'dfs.replication': '1',
};

/** From a fault in mid-flush being likely, to every change being in the log alone. */
const PACES = [
  { 'banyan.flush.interval': '50ms', 'banyan.failover.return-after': '500ms' },
  { 'banyan.flush.interval': '1s', 'banyan.failover.return-after': '0ms' },
  { 'banyan.flush.interval': '1m', 'banyan.failover.return-after': '10s' },
];

const SHAPES: readonly Shape[] = PACES.flatMap((pace) =>
  (['roles', 'start'] as const).map((kind) => ({ kind, settings: { ...COMMON, ...pace } })),
);

export function shapeOf(seed: number) {
  return SHAPES[seed % SHAPES.length];
}

/** Puts together the seeds that can share a cluster. */
export function inOrderOfShape(seeds: readonly number[]) {
  return SHAPES.flatMap((shape) => seeds.filter((seed) => shapeOf(seed) === shape));
}
