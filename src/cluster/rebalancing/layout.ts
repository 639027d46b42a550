/** A draft of the mount table, which knows what load each NameNode would have under it. */
import { posix } from 'node:path';
import { namesAlong } from '../../protocol/paths.js';
import type { MountTable } from '../mount-table.js';
import { RateSum, type LoadTree, type Rates } from './load-tree.js';

interface MutablePart {
  readonly path: string;
  readonly depth: number;
  /** The nearest part above. */
  readonly parent: MutablePart | undefined;
  isMount: boolean;
  owner: string;
  /** What would go with it to another owner: its subtree, less the mounts further down. */
  readonly rates: RateSum;
}

/** A path that is a mount, or might become one. It shows each change of its layout. */
export type Part = Readonly<MutablePart>;

export class Layout {
  /** Parents come first. */
  private readonly byPath = new Map<string, MutablePart>();
  private readonly byOwner = new Map<string, RateSum>();

  constructor(table: MountTable, load: LoadTree, candidates: readonly string[]) {
    const mounts = new Set(table.mounts.map(({ path }) => path));
    for (const path of [...new Set([...mounts, ...candidates])].sort()) {
      const names = namesAlong(path);
      const part = {
        path,
        depth: names.length,
        parent: this.nearestAbove(path),
        isMount: mounts.has(path),
        owner: table.ownerOf(names),
        rates: new RateSum().add(load.at(path) ?? new RateSum()),
      };
      this.byPath.set(path, part);
      if (part.isMount) for (const carrier of carriersOf(part)) carrier.rates.subtract(part.rates);
    }
    for (const { owner, rates } of this.mounts) this.sumOf(owner).add(rates);
  }

  get parts(): Part[] {
    return [...this.byPath.values()];
  }

  get mounts(): Part[] {
    return this.parts.filter((part) => part.isMount);
  }

  ratesOf(namenode: string): Rates {
    return this.sumOf(namenode);
  }

  /** With no NameNode, the path stops being a mount. */
  mount(path: string, namenode: string | undefined): void {
    const part = this.byPath.get(path)!;
    const owner = namenode ?? part.parent!.owner;
    const isMount = namenode !== undefined;
    for (const { rates } of isMount === part.isMount ? [] : carriersOf(part)) {
      if (isMount) rates.subtract(part.rates);
      else rates.add(part.rates);
    }
    this.sumOf(part.owner).subtract(part.rates);
    this.sumOf(owner).add(part.rates);
    part.isMount = isMount;
    part.owner = owner;
    for (const each of this.byPath.values()) if (!each.isMount) each.owner = each.parent!.owner;
  }

  private sumOf(namenode: string): RateSum {
    let sum = this.byOwner.get(namenode);
    if (!sum) this.byOwner.set(namenode, (sum = new RateSum()));
    return sum;
  }

  private nearestAbove(path: string): MutablePart | undefined {
    if (path === '/') return undefined;
    const above = posix.dirname(path);
    return this.byPath.get(above) ?? this.nearestAbove(above);
  }
}

/** The parts that carry this one with them unless it is a mount: those up to the mount above. */
function carriersOf({ parent }: MutablePart): MutablePart[] {
  if (!parent) return [];
  return parent.isMount ? [parent] : [parent, ...carriersOf(parent)];
}
