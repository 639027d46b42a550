/** Which replicas a block can best do without. */
import type { Location } from './directory.js';
import { typesOf, without, type StoragePolicy } from './storage-policies.js';
import { freeShare } from './targets.js';
import { resilienceOf, spreadOf } from './topology.js';

export interface ExcessRequest {
  readonly replication: number;
  readonly policy: StoragePolicy;
  /** The UUID of the DataNode that the Balancer has moved the block away from. */
  readonly movedFrom: string | undefined;
}

export function chooseExcess<T extends Location>(
  holders: readonly T[],
  request: ExcessRequest,
): T[] {
  const kept = [...holders];
  const excess: T[] = [];
  while (kept.length > request.replication) {
    const ranked = kept.map((holder) => ({
      holder,
      merits: meritsOfDropping(holder, kept, request),
    }));
    const { holder } = ranked.reduce((best, each) =>
      outranks(each.merits, best.merits) ? each : best,
    );
    kept.splice(kept.indexOf(holder), 1);
    excess.push(holder);
  }
  return excess;
}

/** The weightiest first. More is better. */
function meritsOfDropping(
  holder: Location,
  all: readonly Location[],
  request: ExcessRequest,
): number[] {
  const others = all.filter((other) => other !== holder).map(({ node }) => node);
  const types = all.map(({ storage }) => storage.type);
  const spareTypes = without(types, typesOf(request.policy, request.replication));
  const { racks, zones } = spreadOf(others);
  return [
    resilienceOf(others),
    Number(spareTypes.includes(holder.storage.type)),
    Number(holder.node.uuid === request.movedFrom),
    zones,
    racks,
    -freeShare(holder),
  ];
}

function outranks(left: readonly number[], right: readonly number[]): boolean {
  const index = left.findIndex((merit, at) => merit !== right[at]);
  return index >= 0 && left[index]! > right[index]!;
}
