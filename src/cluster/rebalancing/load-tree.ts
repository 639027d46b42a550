/**
 * The cluster's recent load by path. It does not matter who reported a call: what a subtree cost
 * its last owner, it will cost the next.
 */
import type { PeerProtocol } from '../../protocol/banyan/peer-protocol.js';
import { childPath, namesAlong } from '../../protocol/paths.js';
import type { ResponseOf } from '../../protocol/schema.js';

/** A report's rates are means over this time. */
export const LOAD_WINDOW_MS = 30_000;

export type LoadReport = ResponseOf<typeof PeerProtocol.methods.readLoad>;

export interface Rates {
  readonly callsPerSecond: number;
  /** Of the calls that needed the database. */
  readonly missesPerSecond: number;
}

interface ZonedRates extends Rates {
  readonly byZone?: ReadonlyMap<string, number> | undefined;
}

/** So far above a half that noise does not send a mount to and fro between two zones. */
const MAIN_ZONE_SHARE = 2 / 3;

/** One figure for the work. A call that misses the cache is run again, so it counts twice. */
export function loadOf({ callsPerSecond, missesPerSecond }: Rates): number {
  return callsPerSecond + missesPerSecond;
}

/** Rates that are being summed. */
export class RateSum implements Rates {
  callsPerSecond = 0;
  missesPerSecond = 0;
  /** The calls a second of those callers whose zone is known. */
  byZone: Map<string, number> | undefined;

  /** The zone that most calls come from, if one stands out. */
  get mainZone(): string | undefined {
    for (const [zone, calls] of this.byZone ?? []) {
      if (calls > MAIN_ZONE_SHARE * this.callsPerSecond) return zone;
    }
    return undefined;
  }

  add(rates: ZonedRates): this {
    this.callsPerSecond += rates.callsPerSecond;
    this.missesPerSecond += rates.missesPerSecond;
    this.addZones(rates, 1);
    return this;
  }

  /** Rounding must not leave less than nothing. */
  subtract(rates: ZonedRates): void {
    this.callsPerSecond = Math.max(0, this.callsPerSecond - rates.callsPerSecond);
    this.missesPerSecond = Math.max(0, this.missesPerSecond - rates.missesPerSecond);
    this.addZones(rates, -1);
  }

  private addZones({ byZone }: ZonedRates, sign: 1 | -1): void {
    for (const [zone, calls] of byZone ?? []) {
      this.byZone ??= new Map();
      this.byZone.set(zone, (this.byZone.get(zone) ?? 0) + sign * calls);
    }
  }
}

/** The rates of a path and all below it. */
export class LoadTree extends RateSum {
  /** Undefined if no call went below the path, which may then be a file. */
  children: Map<string, LoadTree> | undefined;

  addReport({ subtrees }: LoadReport): this {
    for (const { path, zone, callsPerSecond, missesPerSecond } of subtrees) {
      const byZone = zone === undefined ? undefined : new Map([[zone, callsPerSecond]]);
      const rates = { callsPerSecond, missesPerSecond, byZone };
      namesAlong(path).reduce<LoadTree>(
        (tree, name) => tree.branch(name).add(rates),
        this.add(rates),
      );
    }
    return this;
  }

  at(path: string): LoadTree | undefined {
    return namesAlong(path).reduce<LoadTree | undefined>(
      (tree, name) => tree?.children?.get(name),
      this,
    );
  }

  /** The subtrees that have more than this load, with their paths, parents first. */
  heavierThan(least: number): [string, LoadTree][] {
    const found: [string, LoadTree][] = loadOf(this) > least ? [['/', this]] : [];
    for (const [path, { children }] of found) {
      for (const [name, child] of children ?? []) {
        if (loadOf(child) > least) found.push([childPath(path, name), child]);
      }
    }
    return found;
  }

  private branch(name: string): LoadTree {
    this.children ??= new Map();
    let child = this.children.get(name);
    if (!child) this.children.set(name, (child = new LoadTree()));
    return child;
  }
}
