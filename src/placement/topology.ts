/** A rack is named by a path, such as `/rack1` or `/east/rack1`. All before its last name is its zone. */

export const DEFAULT_RACK = '/default-rack';

export function zoneOf(rack: string): string {
  return rack.slice(0, rack.lastIndexOf('/'));
}

/** What the topology says of a machine prevails over the zone that a process on it gives. */
export function inZone(rack: string, zone: string | undefined): string {
  return zone === undefined || zoneOf(rack) !== '' ? rack : `${zone}${rack}`;
}

/** Where a reader or writer is. */
export interface Place {
  /** An IP address. */
  readonly address: string;
  readonly zone?: string | undefined;
}

/** 0 within a rack, 1 within a zone, and 2 between zones. */
export function distance(left: string, right: string): number {
  if (left === right) return 0;
  return zoneOf(left) === zoneOf(right) ? 1 : 2;
}

/** How many racks and zones some DataNodes cover. */
export interface Spread {
  readonly racks: number;
  readonly zones: number;
}

export function spreadOf(nodes: readonly { readonly rack: string }[]): Spread {
  const racks = new Set(nodes.map(({ rack }) => rack));
  return { racks: racks.size, zones: new Set(Array.from(racks, zoneOf)).size };
}

/** How many failures of a whole rack or zone, of those two kinds, a block on these nodes survives. */
export function resilienceOf(nodes: readonly { readonly rack: string }[]): number {
  return resilienceOfSpread(spreadOf(nodes));
}

export function resilienceOfSpread({ racks, zones }: Spread): number {
  return Number(racks > 1) + Number(zones > 1);
}
