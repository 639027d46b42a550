/** Which replicas a block can best do without. */
import type { Location } from './directory.js';
import { typesOf, without, type StoragePolicy } from './storage-policies.js';
import { freeShare } from './targets.js';
import { resilienceOfSpread, zoneOf } from './topology.js';

export interface ExcessRequest {
  readonly replication: number;
  readonly policy: StoragePolicy;
  /** The UUID of the DataNode that the Balancer has moved the block away from. */
  readonly movedFrom: string | undefined;
}

/** Each choice looks at all the holders. A block that has more to lose comes up again. */
const MAX_CHOICES = 16;

export function chooseExcess<T extends Location>(
  holders: readonly T[],
  request: ExcessRequest,
): T[] {
  const kept = [...holders];
  const excess: T[] = [];
  while (kept.length > request.replication && excess.length < MAX_CHOICES) {
    const meritsOf = meritsOfDropping(kept, request);
    const { holder } = kept
      .map((each) => ({ holder: each, merits: meritsOf(each) }))
      .reduce((best, each) => (outranks(each.merits, best.merits) ? each : best));
    kept.splice(kept.indexOf(holder), 1);
    excess.push(holder);
  }
  return excess;
}

/** The weightiest first. More is better. */
function meritsOfDropping(
  all: readonly Location[],
  request: ExcessRequest,
): (holder: Location) => number[] {
  const types = all.map(({ storage }) => storage.type);
  const spareTypes = new Set(without(types, typesOf(request.policy, request.replication)));
  const racksWithout = distinctWithout(all.map(({ node }) => node.rack));
  const zonesWithout = distinctWithout(all.map(({ node }) => zoneOf(node.rack)));
  return (holder) => {
    const { rack, uuid } = holder.node;
    const spread = { racks: racksWithout(rack), zones: zonesWithout(zoneOf(rack)) };
    return [
      resilienceOfSpread(spread),
      Number(spareTypes.has(holder.storage.type)),
      Number(uuid === request.movedFrom),
      spread.zones,
      spread.racks,
      -freeShare(holder),
    ];
  };
}

/** Counts the different names that are left when one is taken out. */
function distinctWithout(names: readonly string[]): (name: string) => number {
  const counts = new Map<string, number>();
  for (const name of names) counts.set(name, (counts.get(name) ?? 0) + 1);
  return (name) => counts.size - Number(counts.get(name) === 1);
}

function outranks(left: readonly number[], right: readonly number[]): boolean {
  const index = left.findIndex((merit, at) => merit !== right[at]);
  return index >= 0 && left[index]! > right[index]!;
}
