/** Judges a committed block by its replicas. It does no I/O. */
import type { BlockRecord, StoredReplica } from '../../dbschema/block-records.js';
import type { Block } from '../../dbschema/rows.js';
import type { DatanodeDirectory, Location } from '../../placement/directory.js';
import { resilienceOf, resilienceOfSpread } from '../../placement/topology.js';

export interface Replica extends Location {
  readonly row: StoredReplica;
}

/** Each list has at most one replica of any DataNode, and only those that are in reach. */
export interface Health extends BlockRecord {
  /** Good, on nodes in service. */
  readonly live: readonly Replica[];
  /** Good, on nodes that are on their way out of service, or decommissioned. */
  readonly leaving: readonly Replica[];
  /** Good, but an order to delete it may be on its way. */
  readonly condemned: readonly Replica[];
  /** Like the block, but found damaged. */
  readonly corrupt: readonly Replica[];
  /** With the block's stamp, but short or unfinished. */
  readonly partial: readonly Replica[];
  /** With an older stamp. */
  readonly outdated: readonly Replica[];
  /** Ahead of the block's row, which lags or has been restored. These are never deleted. */
  readonly newer: readonly Replica[];
  /** Locations whose DataNodes may yet report a good replica. */
  readonly unconfirmed: readonly Location[];
  /** Locations that are out of reach, and were good when they were last heard of. */
  readonly away: readonly Location[];
  /** How many replicas it should have on nodes in service. Those under maintenance stand in. */
  readonly wanted: number;
  /** Whether one more replica could let it survive the loss of a rack, or a zone. */
  readonly isMisplaced: boolean;
}

export interface Circumstances {
  readonly directory: DatanodeDirectory;
  /** The least number of live replicas while others are under maintenance. */
  readonly maintenanceReplication: number;
  /** Whether a location's DataNode may still be about to report. */
  isAwaited(location: Location): boolean;
}

/** Where a DataNode has two rows for a block, the earlier kind counts. */
const KINDS = ['good', 'newer', 'condemned', 'corrupt', 'partial', 'outdated'] as const;

type Kind = (typeof KINDS)[number];

function kindOf(row: StoredReplica, block: Block): Kind {
  if (row.stamp !== block.stamp) return row.stamp < block.stamp ? 'outdated' : 'newer';
  if (!row.finalized || row.length < block.length) return 'partial';
  if (row.length > block.length) return 'newer';
  if (row.corrupt) return 'corrupt';
  return row.condemnedAt === null ? 'good' : 'condemned';
}

export function assess(record: BlockRecord, circumstances: Circumstances): Health {
  const { block, replication } = record;
  const { directory } = circumstances;
  const all = record.replicas
    .flatMap((row) => {
      const location = directory.storage(row.storage);
      return location ? { ...location, row, kind: kindOf(row, block) } : [];
    })
    .sort((left, right) => KINDS.indexOf(left.kind) - KINDS.indexOf(right.kind));
  const sound = distinctByNode(all.filter(({ storage }) => !storage.failed));

  const isAnswered = ({ node }: Location) =>
    all.some((replica) => replica.node === node && !mayCatchUp(replica));
  const named = block.storages.flatMap((number) => directory.storage(number) ?? []);
  const unconfirmed = named.filter(
    (location) => isInReach(location) && !isAnswered(location) && circumstances.isAwaited(location),
  );
  const judged = sound.filter(
    (replica) => isInReach(replica) && !unconfirmed.some(({ node }) => node === replica.node),
  );
  const ofKind = (kind: Kind) => judged.filter((replica) => replica.kind === kind);
  const good = sound.filter(({ kind }) => kind === 'good');
  const live = ofKind('good').filter(({ node }) => node.duty === 'in-service');

  const resting = good.filter(({ node }) => node.duty.endsWith('maintenance')).length;
  const least = Math.min(circumstances.maintenanceReplication, replication);
  const attainable = replication > 1 ? resilienceOfSpread(directory.spread) : 0;
  const isSettled = live.length >= replication && unconfirmed.length === 0;
  return {
    ...record,
    live,
    leaving: ofKind('good').filter(({ node }) => node.duty !== 'in-service'),
    condemned: ofKind('condemned'),
    corrupt: ofKind('corrupt'),
    partial: ofKind('partial'),
    outdated: ofKind('outdated'),
    newer: ofKind('newer'),
    unconfirmed,
    away: good.filter((replica) => !isInReach(replica)),
    wanted: resting === 0 ? replication : Math.max(replication - resting, least),
    isMisplaced:
      isSettled && attainable > 0 && resilienceOf(live.map(({ node }) => node)) < attainable,
  };
}

/** Whether the row may be from before the block was finished. */
function mayCatchUp({ kind, row }: Replica & { kind: Kind }): boolean {
  return (kind === 'partial' || kind === 'outdated') && !row.corrupt && row.condemnedAt === null;
}

function isInReach({ node }: Location): boolean {
  return node.state !== 'dead' && node.duty !== 'in-maintenance';
}

function distinctByNode<T extends Location>(locations: readonly T[]): T[] {
  return locations.filter(
    (each, index) => locations.findIndex(({ node }) => node === each.node) === index,
  );
}

/** The replicas that hold the block's bytes, as far as anyone knows. */
export function readable({ live, leaving, condemned }: Health): Replica[] {
  return [...live, ...leaving, ...condemned];
}

/** How many more replicas it needs, if all that are awaited come. */
export function shortfall({ wanted, live, unconfirmed }: Health): number {
  const expected = unconfirmed.filter(({ node }) => node.duty === 'in-service');
  return Math.max(0, wanted - live.length - expected.length);
}

/** Every node that has, or may have, something under the block's id. None can take a copy. */
export function occupants(health: Health): Location[] {
  const { corrupt, partial, outdated, newer, unconfirmed } = health;
  return [...readable(health), ...corrupt, ...partial, ...outdated, ...newer, ...unconfirmed];
}
