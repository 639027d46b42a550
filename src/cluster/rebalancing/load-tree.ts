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

/** One figure for the work. A call that misses the cache is run again, so it counts twice. */
export function loadOf({ callsPerSecond, missesPerSecond }: Rates): number {
  return callsPerSecond + missesPerSecond;
}

/** Rates that are being summed. */
export class RateSum implements Rates {
  callsPerSecond = 0;
  missesPerSecond = 0;

  add(rates: Rates): this {
    this.callsPerSecond += rates.callsPerSecond;
    this.missesPerSecond += rates.missesPerSecond;
    return this;
  }

  /** Rounding must not leave less than nothing. */
  subtract(rates: Rates): void {
    this.callsPerSecond = Math.max(0, this.callsPerSecond - rates.callsPerSecond);
    this.missesPerSecond = Math.max(0, this.missesPerSecond - rates.missesPerSecond);
  }
}

/** The rates of a path and all below it. */
export class LoadTree extends RateSum {
  /** Undefined if no call went below the path, which may then be a file. */
  children: Map<string, LoadTree> | undefined;

  addReport({ subtrees }: LoadReport): this {
    for (const subtree of subtrees) {
      namesAlong(subtree.path).reduce<LoadTree>(
        (tree, name) => tree.branch(name).add(subtree),
        this.add(subtree),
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
