import type { PublishedDatanode, PublishedStorage } from '../dbschema/published-datanodes.js';
import type { Block } from '../dbschema/rows.js';
import {
  DEFAULT_RACK,
  distance,
  inZone,
  spreadOf,
  zoneOf,
  type Place,
  type Spread,
} from './topology.js';

/** One storage of one DataNode: a place where a replica can be. */
export interface Location {
  readonly node: PublishedDatanode;
  readonly storage: PublishedStorage;
}

export interface Capacity {
  readonly capacity: number;
  readonly used: number;
  readonly remaining: number;
}

/** Readers try these last, whatever their distance. */
const STALE_PENALTY = 8;
const LEAVING_PENALTY = 16;

/** The DataNodes at one moment. In a NameNode it stands while the database is away. */
export class DatanodeDirectory {
  /** Those that are in service and not dead. Placement shuffles these lists in place. */
  writable: PublishedDatanode[] = [];
  private writableByAddress = new Map<string, PublishedDatanode[]>();
  private writableByRack = new Map<string, PublishedDatanode[]>();
  /** Of the writable nodes. */
  spread: Spread = { racks: 0, zones: 0 };
  averageLoad = 0;
  totals: Capacity = { capacity: 0, used: 0, remaining: 0 };
  private byUuid = new Map<string, PublishedDatanode>();
  private byStorage = new Map<number, Location>();

  constructor(
    readonly blockPoolId: string,
    /** The rack of a machine that has no DataNode, if it is known. */
    private readonly rackOfClient: (address: string) => string | undefined = () => undefined,
  ) {}

  replace(nodes: readonly PublishedDatanode[]): void {
    const writable = nodes.filter((node) => node.state !== 'dead' && node.duty === 'in-service');
    this.writable = writable;
    this.writableByAddress = groupBy(writable, (node) => node.ipAddress);
    this.writableByRack = groupBy(writable, (node) => node.rack);
    this.spread = spreadOf(writable);
    this.averageLoad = writable.reduce((sum, node) => sum + node.load, 0) / (writable.length || 1);
    this.byUuid = new Map(nodes.map((node) => [node.uuid, node]));

    this.byStorage = new Map();
    const totals = { capacity: 0, used: 0, remaining: 0 };
    for (const node of nodes) {
      for (const storage of node.storages) {
        this.byStorage.set(storage.number, { node, storage });
        if (node.state === 'dead' || node.duty !== 'in-service' || storage.failed) continue;
        totals.capacity += storage.capacity;
        totals.used += storage.used;
        totals.remaining += storage.remaining;
      }
    }
    this.totals = totals;
  }

  writableAt(address: string): PublishedDatanode[] {
    return this.writableByAddress.get(address) ?? [];
  }

  writableIn(rack: string): PublishedDatanode[] {
    return this.writableByRack.get(rack) ?? [];
  }

  /** Undefined if it is unknown, or makes no difference. */
  rackOf({ address, zone }: Place): string | undefined {
    if (this.spread.racks < 2) return undefined;
    const local = this.writableAt(address);
    const neighbour = local.find(({ rack }) => zoneOf(rack) === zone) ?? local[0];
    const rack = neighbour?.rack ?? this.rackOfClient(address);
    return zone === undefined || this.spread.zones < 2 ? rack : inZone(rack ?? DEFAULT_RACK, zone);
  }

  /** Whatever state its node is in. */
  storage(number: number): Location | undefined {
    return this.byStorage.get(number);
  }

  /** A node's storage with this id, or else any of its storages. */
  find(uuid: string, storageId: string | undefined): Location | undefined {
    const node = this.byUuid.get(uuid);
    const storage =
      node?.storages.find((each) => each.storageId === storageId) ?? node?.storages[0];
    return node && storage && { node, storage };
  }

  /** Those of a block's locations that clients may be sent to, in the order of its pipeline. */
  locationsOf({ storages }: Pick<Block, 'storages'>): Location[] {
    const locations: Location[] = [];
    for (const number of storages) {
      const location = this.byStorage.get(number);
      if (!location || location.node.state === 'dead') continue;
      if (location.node.duty === 'in-maintenance') continue;
      // A DataNode picks its own disk, so the failure of the one that is named proves nothing.
      locations.push(location);
    }
    return locations;
  }

  /** The same in a reader's order: the nearest first, and equals at random. */
  locationsForReader(block: Block, reader: Place): Location[] {
    const locations = this.locationsOf(block);
    if (locations.length < 2) return locations;
    locations.push(...locations.splice(0, Math.floor(Math.random() * locations.length)));
    const rack = this.rackOf(reader);
    const cost = ({ node }: Location) =>
      (rack === undefined ? 0 : 2 * distance(rack, node.rack)) +
      (node.ipAddress === reader.address ? 0 : 1) +
      (node.state === 'stale' ? STALE_PENALTY : 0) +
      (node.duty === 'in-service' ? 0 : LEAVING_PENALTY);
    return locations.sort((left, right) => cost(left) - cost(right));
  }
}

function groupBy<T>(items: readonly T[], keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const group = groups.get(keyOf(item));
    if (group) group.push(item);
    else groups.set(keyOf(item), [item]);
  }
  return groups;
}

export function numbersOf(locations: readonly Location[]): number[] {
  return locations.map(({ storage }) => storage.number);
}
