/** Where new replicas go. */
import type { PublishedDatanode } from '../dbschema/published-datanodes.js';
import type { DatanodeDirectory, Location } from './directory.js';
import { typesOf, without, type StoragePolicy } from './storage-policies.js';
import { spreadOf, zoneOf, type Place } from './topology.js';

export interface TargetRequest {
  readonly count: number;
  /** The replicas that the block has already. */
  readonly holders: readonly Location[];
  /** The UUIDs of DataNodes that must not get one. */
  readonly excluded: Iterable<string>;
  /** DataNodes to use first, as `host:port` or `host`. */
  readonly favoured?: readonly string[];
  /** Where the first replica should be, or be near. */
  readonly writer?: Place | undefined;
  readonly bytes: number;
  readonly policy: StoragePolicy;
  /** False for a new block. */
  readonly isRepair: boolean;
}

/** Nodes to draw from, and which of them will do. */
type Pool = readonly [PublishedDatanode[], (node: PublishedDatanode) => boolean];

/** As in HDFS, a node is busy when it has this many times the average load. */
const BUSY_FACTOR = 2;
/** Below this, differences in load are noise. */
const LEAST_BUSY_LOAD = 8;
const MAX_FAVOURITES = 16;

/** Picks storages with room on distinct DataNodes: as many as asked for, or as there are. */
export function chooseTargets(directory: DatanodeDirectory, request: TargetRequest): Location[] {
  const { count, holders, policy } = request;
  const fallbacks = request.isRepair ? policy.repairFallbacks : policy.creationFallbacks;
  const held = holders.map(({ storage }) => storage.type);
  const wanted = without(typesOf(policy, holders.length + count), held).slice(0, count);
  const choice = new Choice(directory, request);
  for (const type of wanted) [type, ...fallbacks].some((each) => choice.add(each));
  return choice.chosen.slice(holders.length);
}

class Choice {
  readonly chosen: Location[];
  private readonly taken: Set<string>;
  private readonly favourites: PublishedDatanode[];
  /** Taking nodes only narrows the choice, so a type that has run out stays so. */
  private readonly exhausted = new Set<string>();

  constructor(
    private readonly directory: DatanodeDirectory,
    private readonly request: TargetRequest,
  ) {
    this.chosen = [...request.holders];
    this.taken = new Set([...request.excluded, ...this.chosen.map(({ node }) => node.uuid)]);
    this.favourites = findNamed(directory.writable, request.favoured ?? []);
  }

  add(type: string): boolean {
    if (this.exhausted.has(type)) return false;
    for (const pool of this.pools()) {
      const location = this.draw(pool, type);
      if (!location) continue;
      this.chosen.push(location);
      this.taken.add(location.node.uuid);
      return true;
    }
    this.exhausted.add(type);
    return false;
  }

  /** The best first. A block's spread matters more than load, and less than a node's silence. */
  private *pools(): Generator<Pool> {
    const { directory, chosen } = this;
    const { writer } = this.request;
    const busyLoad = Math.max(LEAST_BUSY_LOAD, BUSY_FACTOR * directory.averageLoad);
    const isLive = (node: PublishedDatanode) => node.state === 'live';
    const isCalm = (node: PublishedDatanode) => isLive(node) && node.load <= busyLoad;

    for (const node of this.favourites) yield [[node], isLive];
    if (chosen.length === 0 && writer !== undefined) {
      const rack = directory.rackOf(writer);
      const isNear = (node: PublishedDatanode) =>
        isCalm(node) && (rack === undefined || zoneOf(node.rack) === zoneOf(rack));
      yield [directory.writableAt(writer.address), isNear];
      if (rack !== undefined) yield [directory.writableIn(rack), isCalm];
      if (rack !== undefined && directory.spread.zones > 1) yield [directory.writable, isNear];
    }
    for (const [nodes, suits] of this.spreadingPools()) {
      yield [nodes, (node) => isCalm(node) && suits(node)];
      yield [nodes, (node) => isLive(node) && suits(node)];
    }
    yield [directory.writable, () => true];
  }

  private *spreadingPools(): Generator<Pool> {
    const { writable, spread } = this.directory;
    const nodes = this.chosen.map(({ node }) => node);
    if (nodes.length > 0 && spread.racks > 1) {
      const inRack = (rack: string) => nodes.filter((node) => node.rack === rack).length;
      const zones = new Set(nodes.map(({ rack }) => zoneOf(rack)));
      if (spread.zones > 1) yield [writable, ({ rack }) => !zones.has(zoneOf(rack))];
      // The third joins the second, so that the data crosses between racks only once.
      if (nodes.length === 2 && spreadOf(nodes).racks === 2) {
        yield [this.directory.writableIn(nodes[1]!.rack), () => true];
      }
      yield [writable, ({ rack }) => inRack(rack) === 0];
      const fairShare = Math.ceil((nodes.length + 1) / spread.racks);
      yield [writable, ({ rack }) => inRack(rack) < fairShare];
    }
    yield [writable, () => true];
  }

  /** Of two nodes drawn at random, each wins in proportion to the share of its disk that is free. */
  private draw([nodes, suits]: Pool, type: string): Location | undefined {
    let first: Location | undefined;
    for (let drawn = 0; drawn < nodes.length; drawn++) {
      const pick = drawn + Math.floor(Math.random() * (nodes.length - drawn));
      const node = nodes[pick]!;
      nodes[pick] = nodes[drawn]!;
      nodes[drawn] = node;
      const location = !this.taken.has(node.uuid) && suits(node) && this.roomOn(node, type);
      if (!location) continue;
      if (first) {
        const odds = freeShare(first) / (freeShare(first) + freeShare(location));
        return Math.random() < odds ? first : location;
      }
      first = location;
    }
    return first;
  }

  private roomOn(node: PublishedDatanode, type: string): Location | undefined {
    let best: Location | undefined;
    for (const storage of node.storages) {
      if (storage.failed || storage.type !== type) continue;
      if (storage.remaining < Math.max(1, this.request.bytes)) continue;
      if (!best || storage.remaining > best.storage.remaining) best = { node, storage };
    }
    return best;
  }
}

export function freeShare({ storage }: Location): number {
  return storage.remaining / Math.max(1, storage.capacity, storage.remaining);
}

/** HBase names its favourites with ports that no DataNode has, so the host alone will do. */
function findNamed(nodes: readonly PublishedDatanode[], names: readonly string[]) {
  return names.slice(0, MAX_FAVOURITES).flatMap((name) => {
    const [, host = name, port] = /^(.*):(\d+)$/.exec(name) ?? [];
    const atHost = nodes.filter((node) => node.ipAddress === host || node.hostName === host);
    return atHost.find((node) => node.transferPort === Number(port)) ?? atHost.slice(0, 1);
  });
}
