import type { Mount, MountTable } from '../../cluster/mount-table.js';

export interface Estate {
  readonly table: MountTable;
  /** The NameNode whose mounts are given away. */
  readonly leaver: string;
  /** By path, where mounts belong that are away from there. */
  readonly homes: ReadonlyMap<string, string>;
  readonly heirs: readonly string[];
}

/** Each mount goes home if it can, and else to the heir that has the fewest by then. */
export function divideEstate({ table, leaver, homes, heirs }: Estate): Mount[] {
  if (heirs.length === 0) return [];
  const counts = new Map(heirs.map((heir) => [heir, 0]));
  const count = (namenode: string) => {
    if (counts.has(namenode)) counts.set(namenode, counts.get(namenode)! + 1);
  };
  for (const { namenode } of table.mounts) count(namenode);
  const poorest = () =>
    heirs.reduce((best, heir) => (counts.get(heir)! < counts.get(best)! ? heir : best));

  return table.mounts
    .filter(({ namenode }) => namenode === leaver)
    .map(({ path }) => {
      const namenode = heirs.find((heir) => heir === homes.get(path)) ?? poorest();
      count(namenode);
      return { path, namenode };
    });
}

/** One heir that cannot be reached would fail every attempt, so the later ones try each by itself. */
export function heirsForAttempt(heirs: readonly string[], attempt: number): readonly string[] {
  return attempt === 0 || heirs.length === 0 ? heirs : [heirs[(attempt - 1) % heirs.length]!];
}
