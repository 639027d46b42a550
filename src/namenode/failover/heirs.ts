import type { Mount, MountTable } from '../../cluster/mount-table.js';
import { nearOrAll } from '../../cluster/zones.js';

export interface Estate {
  readonly table: MountTable;
  /** The NameNode whose mounts are given away. */
  readonly leaver: string;
  /** By path, where mounts belong that are away from there. */
  readonly homes: ReadonlyMap<string, string>;
  readonly heirs: readonly string[];
  readonly zoneOf: (namenode: string) => string | undefined;
}

/**
 * Each mount goes home if it can. Otherwise it stays in the zone where it was put, which is taken to
 * be that of its callers, and goes to the heir there that has the fewest by then.
 */
export function divideEstate({ table, leaver, homes, heirs, zoneOf }: Estate): Mount[] {
  if (heirs.length === 0) return [];
  const counts = new Map(heirs.map((heir) => [heir, 0]));
  const count = (namenode: string) => {
    if (counts.has(namenode)) counts.set(namenode, counts.get(namenode)! + 1);
  };
  for (const { namenode } of table.mounts) count(namenode);
  const poorestNear = (namenode: string) =>
    nearOrAll(heirs, zoneOf(namenode), zoneOf).reduce((best, heir) =>
      counts.get(heir)! < counts.get(best)! ? heir : best,
    );

  return table.mounts
    .filter(({ namenode }) => namenode === leaver)
    .map(({ path }) => {
      const home = homes.get(path) ?? leaver;
      const namenode = heirs.includes(home) ? home : poorestNear(home);
      count(namenode);
      return { path, namenode };
    });
}

/** One heir that cannot be reached would fail every attempt, so the later ones try each by itself. */
export function heirsForAttempt(heirs: readonly string[], attempt: number): readonly string[] {
  return attempt === 0 || heirs.length === 0 ? heirs : [heirs[(attempt - 1) % heirs.length]!];
}
