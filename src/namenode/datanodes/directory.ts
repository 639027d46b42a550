import type { Block } from '../../dbschema/rows.js';
import type { PublishedDatanode, PublishedStorage } from '../../dbschema/published-datanodes.js';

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

/** The DataNodes as the block manager last published them. It stands while the database is away. */
export class DatanodeDirectory {
  /** Placement shuffles this in place. */
  live: PublishedDatanode[] = [];
  totals: Capacity = { capacity: 0, used: 0, remaining: 0 };
  private byAddress = new Map<string, PublishedDatanode[]>();
  private byStorage = new Map<number, Location>();

  constructor(readonly blockPoolId: string) {}

  replace(nodes: readonly PublishedDatanode[]): void {
    this.live = nodes.filter((node) => node.state === 'live');
    this.byAddress = new Map();
    for (const node of this.live) {
      const neighbours = this.byAddress.get(node.ipAddress);
      if (neighbours) neighbours.push(node);
      else this.byAddress.set(node.ipAddress, [node]);
    }

    this.byStorage = new Map();
    const totals = { capacity: 0, used: 0, remaining: 0 };
    for (const node of nodes) {
      for (const storage of node.storages) {
        if (node.state === 'dead' || storage.failed) continue;
        this.byStorage.set(storage.number, { node, storage });
        totals.capacity += storage.capacity;
        totals.used += storage.used;
        totals.remaining += storage.remaining;
      }
    }
    this.totals = totals;
  }

  liveAt(address: string): PublishedDatanode[] {
    return this.byAddress.get(address) ?? [];
  }

  /** The usable places among a block's, in the order of its pipeline, at most one per DataNode. */
  locationsOf(block: Block): Location[] {
    const locations: Location[] = [];
    for (const number of block.pipeline) {
      const location = this.byStorage.get(number);
      if (location) locations.push(location);
    }
    for (const number of block.reported) {
      const location = this.byStorage.get(number);
      if (!location) continue;
      // A DataNode picks its own disk, so its report corrects the storage that the pipeline named.
      const sameNode = locations.findIndex(({ node }) => node === location.node);
      locations[sameNode < 0 ? locations.length : sameNode] = location;
    }
    return locations;
  }

  /** The same in a reader's order: its own machine first, stale nodes last, and equals at random. */
  locationsForReader(block: Block, reader: string): Location[] {
    const locations = this.locationsOf(block);
    if (locations.length < 2) return locations;
    locations.push(...locations.splice(0, Math.floor(Math.random() * locations.length)));
    const distance = ({ node }: Location) => {
      if (node.state === 'stale') return 2;
      return node.ipAddress === reader ? 0 : 1;
    };
    return locations.sort((left, right) => distance(left) - distance(right));
  }
}
